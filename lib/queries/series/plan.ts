// Works out, for each series that a question picks, which span to read and how to cut it.

import { groupBy } from '../../core/collections.ts';
import { fitsPattern } from '../../core/config/metric-rules.ts';
import { compareNames, type DeviceId } from '../../core/readings/names.ts';
import { type Kind, numericKindsOf, traitsOf } from '../../core/summaries/kinds.ts';
import { type Every, type Periods, periodsAt, periodsOfLength, roundEvery } from '../../core/time/periods.ts';
import { HOUR, SECOND, type Span } from '../../core/time/time.ts';
import type { Expression } from '../../formulas/language/expression.ts';
import type { DeviceReader, Latest, State } from '../../state/index.ts';
import { keptSpanAt, widened } from '../expiry.ts';
import { type Filter, spanAt } from '../filter.ts';
import type { Position } from '../paging.ts';

/** In the names, `*` stands for any text. */
export interface SeriesQuestion extends Omit<Filter, 'metric'> {
  /** A series is picked if it fits any of these. */
  readonly metrics?: readonly string[] | undefined;
  /** By default `all`, unless `points` is given. */
  readonly every?: Every | undefined;
  readonly points?: number | undefined;
  readonly while?: Expression | undefined;
  /** It gives the periods, in place of `every`. */
  readonly per?: Expression | undefined;
  /** It names the series, in place of `metrics`. */
  readonly summary?: Expression | undefined;
}

export interface SeriesPlan {
  readonly reader: DeviceReader;
  readonly metric: string;
  readonly kind: Kind | undefined;
  readonly every: Every;
  readonly periods: Periods;
  /** Where its readings are looked for. A device's series share it, unless one is being resumed. */
  readonly span: Span;
  /** Where its first and last row are cut. */
  readonly bounds: Span;
  /** A step is held no further than this: now, or its latest reading if that is in the future. */
  readonly heldUntil: number;
  /** About how many rows it has at most. */
  readonly rows: number;
}

/** By metric, the start of the first period within a span that holds a reading of it. */
async function firstPeriods(
  reader: DeviceReader,
  metrics: readonly string[],
  span: Span,
  length: number,
): Promise<Map<string, number>> {
  const found = new Map<string, number>();
  for await (const { summaries } of reader.summarise(metrics, span, periodsOfLength(length))) {
    for (const [metric, [first]] of summaries) if (!found.has(metric)) found.set(metric, first!.start);
    if (found.size === metrics.length) break;
  }
  return found;
}

/** By metric, the time of its first reading, if that is before a span ends. The hour is found first, since roll-ups can tell that. */
async function firstTimes(reader: DeviceReader, metrics: readonly string[], span: Span): Promise<Map<string, number>> {
  const times = new Map([...(await reader.firstExpired())].filter(([, time]) => time < span.to));
  const others = metrics.filter((metric) => !times.has(metric));
  for (const [from, alike] of groupBy(await firstPeriods(reader, others, span, HOUR), ([, hour]) => hour)) {
    const inHour = alike.map(([metric]) => metric);
    for (const found of await firstPeriods(reader, inHour, { from, to: Math.min(from + HOUR, span.to) }, 1))
      times.set(...found);
  }
  return times;
}

/** Just after a series' latest reading, or where a step stops holding that. */
function endOf({ time }: Latest, kind: Kind | undefined, now: number): number {
  return Math.max(time + 1, traitsOf(kind).isHeld ? Math.min(time + kind!.hold, now) : 0);
}

/** What can be answered of a span that reaches expired readings. Conditions need the readings, and the rest only hours. */
async function answerable(state: State, id: DeviceId, question: SeriesQuestion, span: Span): Promise<Span> {
  if (!question.while && !question.per) return widened(state.config, id.site, span);
  const kept = keptSpanAt(state.config, question, id.site);
  await state.requireReadings(id, kept);
  return kept;
}

/** A row's place in the answer. It also holds the duration that `points` led to, which new readings could change. */
export function positionOf({ reader, metric, every }: SeriesPlan, start: number): Position {
  return [reader.site, reader.device, metric, start, typeof every === 'number' ? every : 0];
}

/** The plans for one device's series, in order, from a position on. */
export async function planSeries(
  state: State,
  reader: DeviceReader,
  question: SeriesQuestion,
  now: number,
  [site, device, firstMetric = '', resumeAt, resumeEvery]: Position,
): Promise<SeriesPlan[]> {
  const { config } = state;
  const { metrics: patterns = ['*'], points } = question;
  const isResumed = reader.site === site && reader.device === device;
  const picked = reader.latest.filter(
    ({ metric }) =>
      patterns.some((pattern) => fitsPattern(metric, pattern)) &&
      !(isResumed && compareNames(metric, String(firstMetric)) < 0),
  );
  if (picked.length === 0) return [];
  const given = spanAt(config, question, reader.site);
  const hasExpired = await state.hasExpired(reader, given);
  const asked = hasExpired ? await answerable(state, reader, question, given) : given;
  const hasStart = question.from !== undefined || asked.from > given.from;
  const stored = hasStart ? asked : { ...asked, from: await reader.earliest() };
  const names = picked.map(({ metric }) => metric);
  const needsFirst = !hasStart && !question.per && (question.every ?? 'all') === 'all';
  const firsts = needsFirst ? await firstTimes(reader, names, stored) : undefined;
  const kinds = numericKindsOf(config, reader);

  return picked.flatMap((latest): SeriesPlan | [] => {
    const { metric } = latest;
    const kind = kinds(metric);
    const end = endOf(latest, kind, now);
    const first = firsts ? (firsts.get(metric) ?? asked.to) : stored.from;
    // An end that the question leaves open is the series' own. No reading is older than 1970.
    const own = { from: Math.max(first, 0), to: question.to ? asked.to : end };
    if (own.from >= Math.min(own.to, end)) return [];
    const resumes = isResumed && metric === firstMetric && typeof resumeAt === 'number';
    const kept = resumes && typeof resumeEvery === 'number' && resumeEvery >= SECOND ? resumeEvery : undefined;
    const every =
      points === undefined ? (question.every ?? 'all') : (kept ?? roundEvery(own, points, hasExpired ? HOUR : 0));
    const periods = periodsAt(config, reader.site, every);
    const from = resumes ? Math.max(resumeAt, stored.from) : stored.from;
    const bounds = every === 'all' && !question.per ? own : asked;
    const rows = Math.ceil((Math.min(own.to, end) - Math.max(own.from, from)) / periods.length) + 1;
    const heldUntil = Math.max(now, latest.time);
    return { reader, metric, kind, every, periods, span: { from, to: asked.to }, bounds, heldUntil, rows };
  });
}
