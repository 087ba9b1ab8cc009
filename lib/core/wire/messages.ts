// Packs rows into the messages of the results stream and the sockets.

import { concat } from '../collections.ts';
import { JsonBytes } from './json-bytes.ts';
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

export type UpdateType = keyof Updates;

/** A row that is JSON already. */
export interface EncodedRow {
  readonly type: UpdateType;
  readonly json: Uint8Array;
}

const CHANGED = Buffer.from('{"type":"changed","ranges":[');
const WINDOWS = Buffer.from('{"type":"windows","windows":[');
const LATEST = Buffer.from('{"type":"latest","readings":[');
const END = Buffer.from(']}');
const NOTHING = Buffer.from('');

/** Encodes updates as they come, so that their rows need not be kept. */
export class UpdateEncoder {
  readonly #rows = { changed: new JsonBytes(), windows: new JsonBytes(), latest: new JsonBytes() };

  /** The bytes that are waiting to be taken. */
  get size(): number {
    const { changed, windows, latest } = this.#rows;
    return changed.length + windows.length + latest.length;
  }

  add({ windows, latest, changed }: Updates): this {
    anyJson(changed, this.#rows.changed);
    windowJson(windows, this.#rows.windows);
    latestJson(latest, this.#rows.latest);
    return this;
  }

  addEncoded({ type, json }: EncodedRow): void {
    this.#rows[type].raw(json).endRow();
  }

  /** The messages for all that was added since the last call. */
  take(): Buffer[] {
    const { changed, windows, latest } = this.#rows;
    return [...changed.take(CHANGED, END), ...windows.take(WINDOWS, END), ...latest.take(LATEST, END)];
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
