// Makes the remains of readings that are about to expire. Their days are closed, so no writer changes them meanwhile.
//
// It may run twice, and late: after the days have expired, a rebuild leaves their panes out. So it reads what it will
// replace, then the panes, then confirms that the days have not expired, and only then writes, conditionally.

import pMap from 'p-map';
import { chunk, entry, sum } from '../../core/collections.ts';
import type { ObjectStore, StoredObject } from '../../core/ports.ts';
import { withoutCalculated } from '../../core/readings/calculated.ts';
import { DELETED } from '../../core/readings/deletions.ts';
import type { DeviceId } from '../../core/readings/names.ts';
import { cutoffsAt, cutoffsIn } from '../../core/readings/removals.ts';
import { countReadings, type Series } from '../../core/readings/series.ts';
import { encodeDocument } from '../../core/storage/documents.ts';
import { Summary } from '../../core/summaries/summary.ts';
import { ONE_PERIOD } from '../../core/time/periods.ts';
import { ceilTo, clipSpans, END_OF_TIME, floorTo, HOUR, type Span } from '../../core/time/time.ts';
import { type Device, deviceWith, firstStored } from '../device/items.ts';
import { readReadings } from '../device/read-readings.ts';
import type { Layout } from '../layout.ts';
import { PageObject } from '../pages/page-object.ts';
import { summariseSpans } from '../periods/folder.ts';
import { CONCURRENT_VOLUMES, HOURS, SERIES_AT_ONCE } from '../roll-ups/make.ts';
import { openVolume, type SummaryParts, volumeAt } from '../roll-ups/volume.ts';
import type { RemainsMade, RemainsOptions, StateContext } from '../state.ts';
import { type Piece, piecesKey, piecesOfHours, replacePieces } from './pieces.ts';
import { decodeRemains, finalVolumeKey, lostRemains, type Remains, remainsKey, type SeriesRemains } from './remains.ts';

/** Reading this many readings takes about as long as summarising a pane. */
const READINGS_PER_PANE = 100;

function withEnds(known: SeriesRemains, { times, values, orders, texts }: Series): SeriesRemains {
  const first = times[values.findIndex((value) => value !== DELETED)];
  const number = values.findLastIndex((value) => value !== DELETED);
  const label = texts?.findLastIndex((text) => text !== undefined) ?? -1;
  const isLast = (index: number, last: { time: number } | undefined): boolean => times[index]! >= (last?.time ?? 0);
  const sent = (index: number): Pick<SeriesRemains['number'] & {}, 'time' | 'order'> => ({
    time: times[index]!,
    order: orders[index]!,
  });
  return {
    metric: known.metric,
    first: first === undefined ? known.first : Math.min(first, known.first ?? first),
    number: isLast(number, known.number) ? { ...sent(number), value: values[number]! } : known.number,
    label: isLast(label, known.label) ? { ...sent(label), text: texts![label]! } : known.label,
  };
}

/** The remains with the readings of a span added. Undefined if it has neither a number nor a label. */
async function extended(
  device: Device,
  known: Remains,
  span: Span,
): Promise<{ remains: Omit<Remains, 'volumes'> | undefined; readings: number; sent: number }> {
  const series = new Map(known.series.map((each) => [each.metric, each]));
  let { from, to } = known.span;
  let readings = 0;
  let sent = 0;
  let hasNews = false;
  for await (const { items } of readReadings(device, span, { withDeletions: true })) {
    readings += countReadings(items);
    sent += countReadings(withoutCalculated(items));
    for (const each of items) {
      const { metric, times, values, texts } = each;
      const present = times.filter((_, index) => values[index] !== DELETED || texts?.[index] !== undefined);
      if (present.length === 0) continue;
      series.set(metric, withEnds(series.get(metric) ?? { metric }, each));
      from = Math.min(from, present[0]!);
      to = Math.max(to, present.at(-1)! + 1);
      hasNews = true;
    }
  }
  const remains = { site: device.site, device: device.device, span: { from, to }, series: [...series.values()] };
  return { remains: hasNews ? remains : undefined, readings, sent };
}

/** By metric, every piece of each cut hour in which it has a reading. An empty piece shows that the cut was made. */
async function piecesWithin(device: Device, span: Span, hours: SummaryParts): Promise<Map<string, Piece[]>> {
  const pieces = new Map<string, Piece[]>();
  const starts = Array.from(hours, ([metric, own]) => [metric, new Set(own.map(({ start }) => start))] as const);
  for (const piece of piecesOfHours(device.config, device.site, span)) {
    const present = starts.filter(([, own]) => own.has(floorTo(piece.from, HOUR)));
    const { parts } = await summariseSpans(device, present.length > 0 ? [piece] : [], ONE_PERIOD);
    for (const [metric] of present)
      entry(pieces, metric, (): Piece[] => []).push({
        ...piece,
        summary: parts.get(metric)?.[0]?.summary ?? new Summary(),
      });
  }
  return pieces;
}

/** The file is made before any volume, so volumes without it show that it was lost. */
async function openRemains({ site, device }: DeviceId, lake: ObjectStore, key: string): Promise<StoredObject> {
  const file = await lake.get(key);
  if (file) return file;
  const isNew = (await lake.list(key.slice(0, key.lastIndexOf('/') + 1))).length === 0;
  const empty: Remains = { site, device, span: { from: END_OF_TIME, to: 0 }, volumes: [], series: [] };
  if (isNew) await lake.putIf(key, encodeDocument(empty), undefined);
  return (await lake.get(key)) ?? Promise.reject(lostRemains(key, { site, device }));
}

/** Reads all that one device's span within a volume comes to. The function that it returns stores that. */
async function prepare(
  device: Device,
  lake: ObjectStore,
  span: Span,
): Promise<{ panes: number; sent: number; store(): Promise<boolean> }> {
  const { config } = device;
  const start = volumeAt(span.from).from;
  const [key, volumeKey] = [remainsKey(config, device), finalVolumeKey(config, device, start)];
  const file = await openRemains(device, lake, key);
  const known = decodeRemains(key, file.data);
  const volume = await openVolume(lake, volumeKey, start);
  const { maker: reached = 0 } = volume;
  if (known.volumes.some(({ from, to }) => from === start && to > reached)) throw lostRemains(volumeKey, device);

  const { parts: hours, panes } = await summariseSpans(device, [span], HOURS);
  const pieces = await piecesWithin(device, span, hours);
  const storedPieces = pieces.size > 0 ? await PageObject.read(lake, piecesKey(volumeKey)) : undefined;
  const { remains, readings, sent } = await extended(device, known, span);
  async function store(): Promise<boolean> {
    if (!remains) return true;
    if (storedPieces && !(await replacePieces(storedPieces, start, span, pieces))) return false;
    const reach = { from: start, to: Math.max(reached, span.to) };
    if (hours.size > 0 && !(await volume.replace([span], hours, reach.to))) return false;
    const volumes = hours.size > 0 ? [...known.volumes.filter(({ from }) => from !== start), reach] : known.volumes;
    return lake.putIf(key, encodeDocument({ ...remains, volumes } satisfies Remains), file.version);
  }
  return { panes: panes + readings / READINGS_PER_PANE, sent, store };
}

export async function makeRemains(
  context: StateContext,
  layout: Layout,
  ids: readonly DeviceId[],
  { from, panes: budget, cutoffs, lake, confirm }: RemainsOptions,
): Promise<RemainsMade> {
  const options = { concurrency: CONCURRENT_VOLUMES };
  const opened = await layout.open(ids);
  const work = await pMap(
    ids,
    async (id, index) => ({
      id,
      items: opened[index]!,
      due: { from: cutoffsAt(context.config, id.site).expired, to: cutoffsIn(cutoffs, id.site).expired },
      metrics: sum((await opened[index]!.latest()).map(({ entries }) => entries.size)),
    }),
    options,
  );
  const longestSlice = ceilTo((budget * context.pane) / ids.length, HOUR);
  for (let panes = 0, sent = 0, start = from; ; ) {
    const nextHour = async ({ items, due }: (typeof work)[number]): Promise<number> =>
      floorTo((await firstStored(items, { from: Math.max(due.from, start), to: due.to })) ?? END_OF_TIME, HOUR);
    const next = await pMap(work, nextHour, options);
    start = Math.min(...next);
    if (start === END_OF_TIME) return { sent };
    if (panes >= budget) return { sent, rest: start };
    const sentBefore = sent;
    const slice = { from: start, to: Math.min(start + longestSlice, volumeAt(start).to) };
    const busy = work.filter((_, index) => next[index]! < slice.to);
    for (const some of chunk(busy, SERIES_AT_ONCE, ({ metrics }) => metrics)) {
      const items = await layout.open(
        some.map(({ id }) => id),
        slice,
      );
      const prepared = await pMap(
        some,
        ({ id, due }, index) => prepare(deviceWith(context, id, items[index]!), lake, clipSpans([slice], due)[0]!),
        options,
      );
      await confirm();
      if ((await pMap(prepared, ({ store }) => store(), options)).includes(false))
        return { sent: sentBefore, rest: start };
      sent += sum(prepared.map((each) => each.sent));
      panes += sum(prepared.map((each) => each.panes));
    }
    start = slice.to;
  }
}
