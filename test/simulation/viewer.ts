import { newnessFilter } from '../../lib/client/live.ts';
import { connect, receive } from '../../lib/server/socket.ts';
import { subscribers } from '../../lib/streams/subscribers.ts';
import type { World } from './world.ts';

/** The newest version of each row among some result messages, as the real client picks it. */
export class LastSeen {
  readonly windows = new Map();
  readonly latest = new Map();
  readonly running = new Map();
  readonly changed = [];
  readonly #keepNew = newnessFilter();

  take(message) {
    const { type, windows, readings, ranges } = this.#keepNew(message) ?? {};
    for (const { gone, ...range } of type === 'changed' ? ranges : []) {
      if (gone === 'series') this.latest.delete(seriesKey(range));
      else if (gone === 'window') this.windows.delete(windowKey({ ...range, start: range.from, end: range.to }));
      else this.changed.push(range);
    }
    for (const { revision: _revision, ...row } of type === 'latest' ? readings : [])
      this.latest.set(seriesKey(row), row);
    for (const { revision: _revision, running, resumed: _resumed, ...row } of type === 'windows' ? windows : []) {
      this.windows.set(windowKey(row), row);
      if (running && row.start > (this.running.get(seriesKey(row))?.start ?? '')) this.running.set(seriesKey(row), row);
    }
  }
}

export const seriesKey = ({ site, device, metric }) => JSON.stringify([site, device, metric]);
export const windowKey = (row) => `${seriesKey(row)} ${row.start} ${row.end}`;

/** A dashboard that subscribes to everything, and connects again whenever it loses its socket. */
export class Viewer {
  readonly seen = new LastSeen();
  readonly #world: World;
  #connection: string | undefined;
  #connections = 0;
  /** The socket that was open when a close last failed. */
  #doubted: string | undefined;

  constructor(world: World) {
    this.#world = world;
  }

  moves() {
    return this.#connection ? [] : [() => this.#connect()];
  }

  deliver(connection, message) {
    if (connection === this.#connection) this.seen.take(JSON.parse(message));
    return connection === this.#connection;
  }

  lose(connection = this.#connection) {
    if (connection === this.#connection) this.#connection = undefined;
  }

  noteFailedClose() {
    this.#doubted = this.#connection;
  }

  /**
   * A socket that could not be closed hears nothing until its client's next ping. Other sockets get no ping, since
   * that would hide any other way to lose a subscriber.
   */
  async pingAfterFailedClose() {
    const connection = this.#connection;
    const { scheduler, ports } = this.#world;
    if (!connection || connection !== this.#doubted || (await subscribers.get(ports, connection))) return;
    scheduler.note('ping after a failed close');
    scheduler.invoke(
      'socket',
      (invocation) => receive(this.#world.portsOf(invocation), connection, '{"action": "ping"}'),
      () => undefined,
    );
    await scheduler.quiet();
    await this.#world.settle();
  }

  #connect() {
    const connection = `socket ${++this.#connections}`;
    this.#connection = connection;
    this.#world.scheduler.invoke(
      'socket',
      async (invocation) => {
        const ports = { ...this.#world.portsOf(invocation), adminSecrets: ['secret'] };
        await connect(ports, connection, { authorization: 'Bearer secret' });
        await receive(ports, connection, '{"action": "subscribe"}');
      },
      (succeeded) => succeeded || this.lose(connection),
    );
  }
}
