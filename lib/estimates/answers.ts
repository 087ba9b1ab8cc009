// Estimates that are worked out on request, from the readings as they are now. Those of expired days are final.

import type { Host, Ports } from '../core/ports.ts';
import { cutoffsAt } from '../core/readings/removals.ts';
import { countReadings } from '../core/readings/series.ts';
import { numericKindsOf } from '../core/summaries/kinds.ts';
import { DAY, formatTime, type Span } from '../core/time/time.ts';
import type { Estimate, PresentEstimate } from '../core/wire/estimates.ts';
import type { SampleId } from '../lake/index.ts';
import { type Latest, readState, type State, type StatePorts } from '../state/index.ts';
import { effectsOf } from './effects.ts';
import { Estimator } from './estimator.ts';
import { GRADING, grade, recordOf } from './grade.ts';
import { historyOf, openBatchOf, type Sources } from './history.ts';
import { predict } from './model.ts';
import type { Observation } from './observations.ts';
import { presentConditions } from './open-batch.ts';
import { rememberedPredictions } from './remembered.ts';
import { storedEstimates } from './stored.ts';

export type EstimatePorts = StatePorts & Pick<Ports, 'lake'>;

/** A long span is worked through in parts of this length, which bounds the memory. */
const PART = 31 * DAY;
/** Where samples are frequent, a part is cut to about this many, since each page of rows reads its whole part. */
const SAMPLES_IN_PART = 2_000;
/** A fit takes a few milliseconds, and a server has other work to do in between. */
const FITS_AT_ONCE = 20;

/** An estimator that has made the predictions which grade the estimate at an index. */
export async function estimatorUpTo(
  host: Host,
  observations: readonly Observation[],
  index: number,
): Promise<Estimator> {
  const estimator = new Estimator(observations, rememberedPredictions(observations));
  for (let at = Math.max(0, index - GRADING.samples); at < index; at++) {
    estimator.predictionAt(at);
    if ((index - at) % FITS_AT_ONCE === 0) await host.sleep(0);
  }
  return estimator;
}

async function latestOf(state: State, id: SampleId): Promise<{ all: readonly Latest[]; sample: Latest | undefined }> {
  const all = (await state.latest([id]))[0]!.latest;
  const isSample = state.config.batches.some(({ sample }) => sample === id.metric);
  return { all, sample: all.find(({ metric }) => isSample && metric === id.metric) };
}

/** The time of a device's first reading within a span. */
export async function firstTimeIn(state: State, id: SampleId, span: Span): Promise<number | undefined> {
  for await (const { items } of state.readings(id, span, { enough: 1 })) {
    const times = items.flatMap(({ times }) => times[0] ?? []);
    if (times.length > 0) return times.reduce((a, b) => Math.min(a, b));
  }
  return undefined;
}

/** The first part of a span. Its first stretch of readings shows how often samples come. */
async function firstPartOf(state: State, id: SampleId, { from, to }: Span): Promise<Span> {
  const longest = { from, to: Math.min(from + PART, to) };
  for await (const { items, until } of state.readings(id, longest, { metric: id.metric })) {
    const samples = countReadings(items);
    const length = samples > 0 ? Math.ceil(((until - from) * SAMPLES_IN_PART) / samples) : PART;
    return { from, to: Math.min(from + length, longest.to) };
  }
  return longest;
}

/** Yields the estimates of a span's samples in time order, a few at a time. `until` marks the end of each costly part. */
export async function* estimatesIn(
  sources: Sources,
  id: SampleId,
  span: Span,
): AsyncGenerator<{ rows: Estimate[]; until?: number }> {
  const { state } = sources;
  const { site, device, metric } = id;
  const { sample } = await latestOf(state, id);
  const to = Math.min(span.to, sample ? sample.time + 1 : 0);
  const kept = { from: span.from, to };
  if (await state.hasExpired(id, kept)) {
    kept.from = Math.min(cutoffsAt(state.config, site).expired, to);
    yield* storedEstimates(sources.lake, id, { from: span.from, to: kept.from });
  }
  for (let from = await firstTimeIn(state, id, kept); from !== undefined; ) {
    const part = await firstPartOf(state, id, { from, to });
    const observations = await historyOf(sources, id, part);
    const first = observations.filter(({ time }) => time < part.from).length;
    const estimator = await estimatorUpTo(state.host, observations, first < observations.length ? first : 0);
    for (let start = first; start < observations.length; start += FITS_AT_ONCE) {
      const rows = observations.slice(start, start + FITS_AT_ONCE).map(({ time, value }, at) => ({
        ...{ site, device, sample_metric: metric, sample_time: formatTime(time), sample_value: value },
        ...estimator.estimateAt(start + at),
      }));
      yield { rows };
      await state.host.sleep(0);
    }
    yield { rows: [], until: part.to };
    from = await firstTimeIn(state, id, { from: part.to, to });
  }
}

/** As `presentEstimate`, from a state that is already open. */
export async function presentEstimateIn(sources: Sources, id: SampleId): Promise<PresentEstimate | undefined> {
  const { state } = sources;
  const { all, sample } = await latestOf(state, id);
  if (!sample) return undefined;
  const now = state.host.now();
  // A reading dated ahead of the clock would empty the open batch, or end it at a time that has not come.
  const time = all.reduce((newest, each) => Math.max(newest, Math.min(each.time, now)), sample.time);
  const observations = await historyOf(sources, id, { from: sample.time + 1, to: sample.time + 1 });
  const open = await openBatchOf(state, id, sample, time);
  const asked = presentConditions(open, observations, all, numericKindsOf(state.config, id), now);
  const estimator = await estimatorUpTo(state.host, observations, observations.length);
  const outcomes = estimator.outcomesBefore(observations.length, time);
  return {
    site: id.site,
    device: id.device,
    sample_metric: id.metric,
    time: formatTime(time),
    last_sample_time: formatTime(sample.time),
    last_sample_value: sample.value,
    ...grade(predict(observations, asked), outcomes),
    effects: recordOf(outcomes)?.verdict === 'sensors-help' ? effectsOf(observations) : [],
  };
}

/**
 * What the lab would find at the time of a device's latest reading. Sensors are stale or not by the host's clock.
 * Undefined if the metric is not a configured sample, or the device has no such sample.
 */
export function presentEstimate(ports: EstimatePorts, id: SampleId): Promise<PresentEstimate | undefined> {
  return readState(ports, (state) => presentEstimateIn({ lake: ports.lake, state }, id));
}
