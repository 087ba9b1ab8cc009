// Packs rows into the messages of the results stream and the sockets.

import { concat } from '../collections.ts';
import { JsonBytes, literal } from './json-bytes.ts';
import { anyJson, latestJson, windowJson } from './row-json.ts';
import type { ChangedRange, LatestUpdate, Reading, WindowUpdate } from './rows.ts';

export interface Updates {
  readonly windows: WindowUpdate[];
  readonly latest: LatestUpdate[];
  readonly changed: ChangedRange[];
}

export function joinUpdates(all: readonly Updates[]): Updates {
  return {
    windows: concat(all.map(({ windows }) => windows)),
    latest: concat(all.map(({ latest }) => latest)),
    changed: concat(all.map(({ changed }) => changed)),
  };
}

const CHANGED = literal('{"type":"changed","ranges":[');
const WINDOWS = literal('{"type":"windows","windows":[');
const LATEST = literal('{"type":"latest","readings":[');
const END = literal(']}');
const NOTHING = literal('');

/** Encodes updates as they come, so that their rows need not be kept. */
export class UpdateEncoder {
  readonly #changed = new JsonBytes();
  readonly #windows = new JsonBytes();
  readonly #latest = new JsonBytes();

  /** The bytes that are waiting to be taken. */
  get size(): number {
    return this.#changed.length + this.#windows.length + this.#latest.length;
  }

  add({ windows, latest, changed }: Updates): this {
    anyJson(changed, this.#changed);
    windowJson(windows, this.#windows);
    latestJson(latest, this.#latest);
    return this;
  }

  /** The messages for all that was added since the last call. */
  take(): Buffer[] {
    return [
      ...this.#changed.take(CHANGED, END),
      ...this.#windows.take(WINDOWS, END),
      ...this.#latest.take(LATEST, END),
    ];
  }
}

export function updateMessages(updates: Updates): string[] {
  return new UpdateEncoder().add(updates).take().map(String);
}

/** Cuts a report into numbered parts. There is always at least one, so that an unknown site gets an answer too. */
export function reportMessages(site: string, cid: string | undefined, readings: readonly Reading[]): string[] {
  const json = new JsonBytes();
  anyJson(readings, json);
  const parts = readings.length > 0 ? json.take(NOTHING, NOTHING).map(String) : [''];
  return parts.map((rows, index) => {
    const heading = JSON.stringify({ type: 'report', cid, site, part: index + 1, parts: parts.length });
    return `${heading.slice(0, -1)},"readings":[${rows}]}`;
  });
}
