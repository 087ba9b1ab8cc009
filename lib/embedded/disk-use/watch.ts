// Measures the data folder each hour, in the background, so that no request waits for a walk through its files.
import { statfs } from 'node:fs/promises';
import { sum } from '../../core/collections.ts';
import { messageOf } from '../../core/errors.ts';
import type { Ports } from '../../core/ports.ts';
import { formatTime, HOUR } from '../../core/time/time.ts';
import type { Disk } from '../../core/wire/disk.ts';
import { recordSize } from './growth.ts';
import { measureFolder } from './measure.ts';

type WatchPorts = Pick<Ports, 'table' | 'host'> & { readonly folder: string };

export class DiskWatch {
  readonly #ports: WatchPorts;
  readonly #onError: (error: unknown) => void;
  readonly #closing = new AbortController();
  readonly #timer: NodeJS.Timeout;
  #measuring: Promise<void> | undefined;
  #measured: Pick<Disk, 'used' | 'growth'> = {};

  /** Begins the first measurement at once. */
  constructor(ports: WatchPorts, onError: (error: unknown) => void) {
    this.#ports = ports;
    this.#onError = onError;
    this.#timer = setInterval(() => this.#begin(), HOUR).unref();
    this.#begin();
  }

  async read(): Promise<Disk> {
    const { bavail, bsize } = await statfs(this.#ports.folder);
    const freeBytes = bavail * bsize;
    const bytesPerDay = this.#measured.growth?.bytesPerDay ?? 0;
    return { freeBytes, ...this.#measured, ...(bytesPerDay > 0 && { daysLeft: Math.floor(freeBytes / bytesPerDay) }) };
  }

  async close(): Promise<void> {
    clearInterval(this.#timer);
    this.#closing.abort();
    await this.#measuring;
  }

  #begin(): void {
    this.#measuring ??= this.#measure().finally(() => {
      this.#measuring = undefined;
    });
  }

  async #measure(): Promise<void> {
    const { folder, host } = this.#ports;
    const { signal } = this.#closing;
    let used: Disk['used'];
    let growth: Disk['growth'];
    try {
      const bytes = await measureFolder(folder, signal);
      const at = host.now();
      used = { measuredAt: formatTime(at), bytes };
      // These two parts have limits, so their growth says nothing of the weeks to come.
      const { results: _results, scratch: _scratch, ...lasting } = bytes;
      growth = await recordSize(this.#ports, { at, bytes: sum(Object.values(lasting)) });
    } catch (cause) {
      if (!signal.aborted) this.#onError(new Error(`Cannot keep track of the disk: ${messageOf(cause)}`, { cause }));
    }
    // After a failure the old figures go too, or they would pass for current.
    this.#measured = { used, growth };
  }
}
