// A stream of several shards, and Lambda's way of handing it to a consumer.
import { openMarker } from '../../lib/input/marker.ts';
import type { Invocation } from './scheduler.ts';
import type { World } from './world.ts';

export class ShardedStream {
  readonly shards = [[], []];
  /** Every record, in the order of arrival. */
  readonly all = [];
  readonly #world: World;
  readonly #ignoresKeys: boolean;
  #open = [0, 1];
  readonly #held = [];

  constructor(world: World) {
    this.#world = world;
    this.#ignoresKeys = world.random.chance(0.5);
    if (this.#ignoresKeys) world.scheduler.note('one device on several shards');
  }

  append(records) {
    const { random, ports } = this.#world;
    for (const { key, data, isReleased, ...more } of records) {
      if (openMarker(data) && !isReleased) {
        this.#held.push({ key, data, awaits: this.all.filter((record) => record.key === key) });
        continue;
      }
      const shard = this.#ignoresKeys
        ? random.pick(this.#open)
        : this.#open[key.charCodeAt(key.length - 1) % this.#open.length];
      // Too long for a number, and arrival times can step back.
      const sequence = String(49n * 10n ** 54n + BigInt(shard) * 10n ** 40n + BigInt(this.all.length));
      const record = { key, data, sequence, arrivedAt: ports.host.now() - random.below(3), ...more };
      this.shards[shard].push(record);
      this.all.push(record);
    }
  }

  /** Only markers rely on Lambda's keeping the order of each key, so only they wait for the records before them. */
  releases({ handled }: Mapping) {
    return this.#held
      .filter(({ awaits }) => awaits.every((record) => handled.has(record)))
      .map((marker) => () => {
        this.#held.splice(this.#held.indexOf(marker), 1);
        this.append([{ key: marker.key, data: marker.data, isReleased: true }]);
      });
  }

  /** Nothing makes a consumer finish the parent before it starts on the children. */
  split() {
    this.#world.random.take(this.#open);
    this.#open.push(this.shards.push([]) - 1, this.shards.push([]) - 1);
    this.#world.scheduler.note('shard split');
  }
}

export class Mapping {
  readonly handled = new Set();
  /** Deliveries at the failure destination, waiting for an operator. */
  readonly setAside = [];
  readonly #world: World;
  readonly #name: string;
  readonly #stream: ShardedStream;
  readonly #handler: (invocation: Invocation, records) => Promise<unknown>;
  readonly #shards = [];

  constructor(world: World, name: string, stream: ShardedStream, handler) {
    this.#world = world;
    this.#name = name;
    this.#stream = stream;
    this.#handler = handler;
  }

  /** What could happen next. */
  moves() {
    return this.#stream.shards.flatMap((records, index) => {
      this.#shards[index] ??= { checkpoint: 0, busy: false, most: Number.POSITIVE_INFINITY };
      const shard = this.#shards[index];
      return shard.busy || shard.checkpoint === records.length ? [] : [() => this.#poll(shard, records)];
    });
  }

  redrive() {
    const delivery = this.#world.random.take(this.setAside);
    this.#world.scheduler.note('redrive');
    this.#invoke(delivery, (succeeded) => succeeded || this.setAside.push(delivery));
  }

  #poll(shard, records) {
    const { random, scheduler } = this.#world;
    const delivery = records.slice(shard.checkpoint, shard.checkpoint + 1 + random.below(Math.min(shard.most, 20)));
    shard.busy = true;
    this.#invoke(delivery, (succeeded) => {
      shard.busy = false;
      shard.most =
        !succeeded && scheduler.injects('bisected delivery', 50) ? delivery.length / 2 : Number.POSITIVE_INFINITY;
      const givenUp = !succeeded && scheduler.injects('delivery set aside', 20);
      if (givenUp) this.setAside.push(delivery);
      if (givenUp || (succeeded && !scheduler.injects('repeated delivery', 10))) shard.checkpoint += delivery.length;
    });
  }

  #invoke(delivery, onEnd) {
    this.#world.scheduler.invoke(
      this.#name,
      (invocation) => this.#handler(invocation, delivery),
      (succeeded) => {
        if (succeeded) for (const record of delivery) this.handled.add(record);
        onEnd(succeeded);
      },
    );
  }
}
