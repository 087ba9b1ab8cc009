// The ports as one invocation sees them, misbehaving in the ways that AWS allows itself.
import { GRACE } from '../../lib/lake/upkeep.ts';
import { Fault, type Invocation } from './scheduler.ts';
import type { World } from './world.ts';

export function faultyPorts(world: World, invocation: Invocation) {
  const { scheduler, random, ports } = world;
  const { table, pages, lake, catalog } = ports;
  const call = (name, effect) => scheduler.call(invocation, name, effect);

  /** A request for many things that the service does only in part, and the adapter sends again. */
  async function inPieces(name, kind, items, effect) {
    const cut = items.length > 1 && scheduler.injects(kind, 10) ? 1 + random.below(items.length - 1) : items.length;
    const first = (await call(name, () => effect(items.slice(0, cut)))) ?? [];
    return cut === items.length ? first : [...first, ...(await inPieces(name, kind, items.slice(cut), effect))];
  }

  /** The SDK sends a write again after a timeout. If the first had landed, the second fails its condition. */
  async function conditionally(name, write) {
    const written = await call(name, write);
    return scheduler.injects('write that landed, reported as lost', 3) ? call(name, write) : written;
  }

  /** A wake is a delay, of minutes at most. */
  const trueTimeOf = (at) => ports.clock.now + Math.min(at - ports.host.now(), 120_000);

  const startedAt = ports.host.now();
  function putObject(key, data) {
    if (ports.host.now() - startedAt > GRACE) world.writtenAfterGrace.add(key);
    return world.putObject(key, data);
  }

  const streamOf = (stream) => ({
    async put(records) {
      await inPieces('put records', 'partial PutRecords', records, (some) => stream.append(some));
      if (scheduler.injects('producer duplicates', 5)) await call('put records', () => stream.append(records));
    },
  });

  return {
    ...ports,
    host: {
      ...ports.host,
      // An edit can wait minutes for another, which would take more steps than a schedule has.
      async sleep(pause) {
        if (invocation.name === 'edit' && scheduler.faultRate === 0 && scheduler.idle) ports.clock.now += pause;
      },
    },
    readings: streamOf(world.readings),
    results: streamOf(world.results),
    table: {
      get: (keys) => inPieces('get', 'unprocessed keys', keys, (some) => table.get(some)),
      put: (item) => conditionally('put', () => table.put(item)),
      delete: (keys) => inPieces('delete', 'unprocessed keys', keys, (some) => table.delete(some)),
      async *query(partition, range = {}) {
        const isPast = (sort, last) => last === undefined || (range.search === 'backwards' ? sort < last : sort > last);
        for (let last: string | undefined, more = true; more; ) {
          const items = await call('query', () =>
            table.range(partition, range).filter(({ sort }) => isPast(sort, last)),
          );
          more = items.length > 0 && scheduler.injects('short pages', 20);
          const page = more ? items.slice(0, random.below(items.length)) : items;
          last = page.at(-1)?.sort ?? last;
          yield page;
        }
      },
    },
    pages: {
      get: (key, range) => call('get page', () => pages.get(key, range)),
      putIf: (key, data, version) => conditionally('put page', () => pages.putIf(key, data, version)),
      list: (prefix) => call('list pages', () => pages.list(prefix)),
      delete: (keys) => inPieces('delete pages', 'partial deletion', keys, (some) => pages.delete(some)),
      deleteIf: (key, version) => conditionally('delete page', () => pages.deleteIf(key, version)),
    },
    lake: {
      get: (key, range) => call('get object', () => lake.get(key, range)),
      put: (key, data) => call('put object', () => putObject(key, data)),
      putIf: (key, data, version) => conditionally('put manifest', () => lake.putIf(key, data, version)),
      list: (prefix) => call('list', () => lake.list(prefix)),
      delete: (keys) => inPieces('delete objects', 'partial deletion', keys, (some) => lake.delete(some)),
    },
    catalog: {
      folders: (name) => call('get partitions', () => catalog.folders(name)),
      point: (name, folders) =>
        inPieces('point', 'partial catalog update', [...folders], (some) => catalog.point(name, some)),
      drop: (name, days) => inPieces('drop', 'partial catalog update', days, (some) => catalog.drop(name, some)),
    },
    queue: {
      retryDelay: 720_000,
      // A delay promises nothing about how far the consumers get meanwhile, so it is left out.
      send: (messages) => inPieces('send', 'partial queue send', messages, (some) => world.enqueue(some)),
    },
    alerter: { lookEvery: 60_000, wake: (at) => call('wake', () => world.alerting.wake(trueTimeOf(at))) },
    courier: { send: (channel, notice) => call('notify', () => world.alerting.receive(channel, notice)) },
    onError: () => world.viewer.noteFailedClose(),
    sockets: {
      send: (connection, message) =>
        call('push', () => {
          if (scheduler.injects('slow socket')) throw new Fault('buffer full');
          return world.viewer.deliver(connection, message);
        }),
      close: (connection) => call('close', () => world.viewer.lose(connection)),
    },
  };
}
