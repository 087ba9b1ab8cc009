// One device's items, as the code in this folder sees them. A layout decides where they are kept.

import type { DeviceId } from '../../core/readings/names.ts';
import { type Kinds, numericKindsOf } from '../../core/summaries/kinds.ts';
import type { Summary } from '../../core/summaries/summary.ts';
import type { Span } from '../../core/time/time.ts';
import type { StateContext } from '../state.ts';
import { decodeHead, decodeSummaries, type Head, summariesOfHead } from './head.ts';
import type { LatestSegment } from './latest-item.ts';

/** The stored head of one segment of a pane. */
export interface HeadItem {
  readonly start: number;
  readonly segment: number;
  /** 1 when first written, then one more with each write. */
  readonly version: number;
  readonly data: Uint8Array;
  /** A head that a writer holds for a while carries its decoded forms, so that each is worked out at most once. */
  readonly decoded?: { readonly head?: Head; summaries?: Map<string, Summary> | undefined };
}

export interface HeadsOptions {
  /** For a search that usually ends early: the direction to read in. */
  readonly search?: 'forwards' | 'backwards';
  /** Whether the caller is likely to read hundreds of panes, so that it pays to fetch far ahead. */
  readonly far?: boolean;
  /** Whether to pass over what cannot be decoded, instead of failing. */
  readonly skipDamaged?: boolean | undefined;
}

export interface PaneReader {
  /** One segment of each of the panes with these starts. */
  heads(starts: readonly number[], segment: number): Promise<(HeadItem | undefined)[]>;
  /** Blocks of the pane that begins at `start`. */
  blocks(start: number, ids: readonly number[]): Promise<(Uint8Array | undefined)[]>;
}

export interface PaneWriter extends PaneReader {
  /** False if the stored version is not the one before, as for `StateTable.put`. */
  putHead(item: HeadItem): Promise<boolean>;
  putBlock(id: number, data: Uint8Array): Promise<void>;
  deleteBlocks(ids: readonly number[]): Promise<void>;
}

export interface DeviceItems extends PaneReader {
  /**
   * The heads of the panes that start within a span, in time order unless the search goes backwards. It passes over
   * those before the site's cutoff `deleted`, which may be half gone.
   */
  headsIn(starts: Span, options?: HeadsOptions): AsyncIterable<readonly HeadItem[]>;
  /**
   * Where the panes that start within a span are stored, in time order, for a search that usually ends early. Each time
   * is the start of a head or of an hour's record, which takes one read. It may prove to be empty.
   */
  storedStarts(span: Span): AsyncIterable<readonly number[]>;
  /** The segments of the latest values, in order. Heads that are read afterwards are no older than these. */
  latest(): Promise<readonly LatestSegment[]>;
  /** False if the stored version is not the one before. */
  putLatest(index: number, segment: LatestSegment): Promise<boolean>;
}

export interface Device<Items = DeviceItems> extends DeviceId, Omit<StateContext, 'pages'> {
  readonly kinds: Kinds;
  readonly items: Items;
}

export function deviceWith<Items>(context: StateContext, id: DeviceId, items: Items): Device<Items> {
  const { table, lake, host, config, generation, pane } = context;
  return {
    site: id.site,
    device: id.device,
    table,
    lake,
    host,
    config,
    generation,
    pane,
    kinds: numericKindsOf(config, id),
    items,
  };
}

/** A time that no pane of a span starts before. Undefined if the span has none. */
export async function firstStored(items: DeviceItems, span: Span): Promise<number | undefined> {
  for await (const [first] of items.storedStarts(span)) if (first !== undefined) return first;
  return undefined;
}

export function headOf({ data, decoded }: HeadItem): Head {
  return decoded?.head ?? decodeHead(data);
}

/** As `decodeSummaries`. */
export function summariesOf({ data, decoded }: HeadItem, kinds: Kinds): Map<string, Summary> | undefined {
  if (!decoded) return decodeSummaries(data, kinds);
  decoded.summaries ??= decoded.head ? summariesOfHead(decoded.head, kinds) : decodeSummaries(data, kinds);
  return decoded.summaries;
}

/** Puts a head into a list that is ordered by start and segment, in place of its older version. */
export function placeHead(heads: HeadItem[], item: HeadItem): void {
  const { start, segment } = item;
  const index = heads.findLastIndex((other) => (other.start - start || other.segment - segment) < 0) + 1;
  heads.splice(index, heads[index]?.start === start && heads[index].segment === segment ? 1 : 0, item);
}

export function findHead(heads: readonly HeadItem[], start: number, segment: number): HeadItem | undefined {
  return heads.find((item) => item.start === start && item.segment === segment);
}
