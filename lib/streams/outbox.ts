import type { Ports } from '../core/ports.ts';
import { UpdateEncoder, type Updates } from '../core/wire/messages.ts';

const BYTES_PER_PUT = 1e6;

export type OutboxPorts = Pick<Ports, 'host'> & { readonly results: Pick<Ports['results'], 'put'> };

/** Puts updates on the results stream in chunks, so that a delivery's updates are never all in memory. */
export class Outbox {
  readonly #ports: OutboxPorts;
  readonly #waiting = new UpdateEncoder();

  constructor(ports: OutboxPorts) {
    this.#ports = ports;
  }

  async add(updates: Updates): Promise<void> {
    if (this.#waiting.add(updates).size >= BYTES_PER_PUT) await this.flush();
  }

  flush(): Promise<void> {
    return this.send(this.#waiting.take());
  }

  async send(messages: readonly Uint8Array[]): Promise<void> {
    const { results, host } = this.#ports;
    // Consumers order results by revision, so any shard will do.
    const records = messages.map((data) => ({ key: host.uniqueNumber().toString(36), data }));
    if (records.length > 0) await results.put(records);
  }
}
