// The daily job's compact step: merges the split step's spills with a day's compacted files into new, sorted files.
// Those leave out what has been removed, so a day is also compacted when the removals that bear on it have changed.

import pMap, { pMapIterable } from 'p-map';
import * as z from 'zod';
import { groupBy, sum } from '../../core/collections.ts';
import { spanSchema } from '../../core/config/schemas.ts';
import { type DeviceReadings, ReadingSet } from '../../core/readings/reading-set.ts';
import { withoutRemoved } from '../../core/readings/removals.ts';
import { within } from '../../core/readings/series.ts';
import { readDevice } from '../../core/readings/series-codec.ts';
import { ByteReader } from '../../core/storage/bytes.ts';
import { overlaps, type Span, spanOfDay } from '../../core/time/time.ts';
import type { CompactedFile, LakeRemovals, Manifest } from '../../lake/index.ts';
import {
  ALL_BUCKETS,
  addCompactedFiles,
  COMPACTED_TABLES,
  compactedDaySchema,
  compactedFileSchema,
  declareOutputs,
  endRun,
  inBuckets,
  lakeRemovalsSchema,
  listCompactedFiles,
  loadReadings,
  readFile,
  readingsInIncoming,
  readManifest,
  SitesPast,
  withMarksOf,
} from '../../lake/index.ts';
import type { FinishedStep, JobStep, PlannedStep } from '../fan-out.ts';
import type { JobPorts, TaskPorts } from '../messages.ts';
import { budgetOf } from '../messages.ts';
import { newId } from '../status.ts';
import { hashOf } from './derive.ts';
import type { Spill, SplitPlan } from './split.ts';

const planSchema = z.object({
  incoming: z.array(z.string()),
  /** Each day, with the run whose files it builds on. */
  days: z.array(z.object({ day: z.string(), base: z.string().optional() })),
  removals: lakeRemovalsSchema.optional(),
});
const taskSchema = z.object({
  day: z.string(),
  buckets: spanSchema,
  /** The day's compacted files. The key is `parts` because tasks stored by version 0.1 may still be waiting. */
  parts: z.array(compactedFileSchema),
  /** The byte ranges of the spills that hold these buckets. */
  pieces: z.array(z.object({ key: z.string(), extent: spanSchema, offset: z.int(), length: z.int() })),
  removals: lakeRemovalsSchema.optional(),
});
type CompactionTask = z.infer<typeof taskSchema>;
const outcomeSchema = z.array(compactedDaySchema.omit({ run: true }).extend({ day: z.string() }));

type CompactionPlan = z.infer<typeof planSchema>;
type CompactionOutcome = z.infer<typeof outcomeSchema>;

export const compact: JobStep<CompactionPlan, CompactionTask, CompactionOutcome, TaskPorts> = {
  name: 'compact',
  plan: planSchema,
  task: taskSchema,
  outcome: outcomeSchema,

  async work(ports, task, { stage: { run } }) {
    const { day, buckets } = task;
    const removals = task.removals && withMarksOf(ports.config, task.removals);
    const written = [];
    // Even one bucket's day can be too large for memory. The span of time is then halved until its readings fit.
    for (const spans = [spanOfDay(day)]; spans.length > 0; ) {
      const { from, to } = spans.pop()!;
      const devices = await load(
        ports.lake,
        task,
        { from, to },
        to - from > 1 ? budgetOf(ports) : Number.POSITIVE_INFINITY,
      );
      if (!devices) {
        const middle = Math.floor((from + to) / 2);
        spans.push({ from: middle, to }, { from, to: middle });
      } else if (devices.length > 0) {
        for (const file of await addCompactedFiles(
          ports.lake,
          { day, run, buckets },
          withoutRemoved({ removals }, devices, 'deleted'),
        ))
          written.push({ day, ...file });
      }
    }
    return written;
  },
};

/** Names the removals that bear on a day. Undefined if none does. */
function clearingOf(day: string, removals: LakeRemovals | undefined): string | undefined {
  const deleted = new SitesPast(removals, 'deleted', day);
  return !removals?.marks && deleted.none ? undefined : hashOf([removals?.marks, deleted]);
}

/** The compacted days that may hold readings which have been removed. */
export function unclearedDays({ compacted, removals }: Pick<Manifest, 'compacted' | 'removals'>): string[] {
  return removals ? Object.keys(compacted).filter((day) => compacted[day]!.cleared !== clearingOf(day, removals)) : [];
}

/** Names the run's files in the manifest. False if another run has compacted one of its days since it was planned. */
export async function commitCompaction(
  ports: JobPorts,
  { run, plan: { incoming, days, removals }, outcomes }: FinishedStep<CompactionPlan, CompactionOutcome>,
): Promise<boolean> {
  const compacted: Manifest['compacted'] = {};
  for (const [day, files] of groupBy(outcomes.flat(), (file) => file.day)) {
    const from = Math.min(...files.map(({ extent }) => extent.from));
    const to = Math.max(...files.map(({ extent }) => extent.to));
    const hasDeletions = files.some((file) => file.hasDeletions) || undefined;
    compacted[day] = {
      run,
      readings: sum(files.map(({ readings }) => readings)),
      extent: { from, to },
      hasDeletions,
      cleared: clearingOf(day, removals),
    };
  }
  const emptied = days.map(({ day }) => day).filter((day) => !compacted[day]);
  const manifest = await endRun(ports, run, (current) =>
    days.every(({ day, base }) => current.compacted[day]?.run === base)
      ? { compacted, emptied: { compacted: emptied }, incoming }
      : {},
  );
  return days.every(({ day }) => manifest.compacted[day]?.run === compacted[day]?.run);
}

/** The task's readings within a span, or undefined if they are more than `budget`. */
async function load(
  lake: TaskPorts['lake'],
  task: CompactionTask,
  span: Span,
  budget: number,
): Promise<DeviceReadings[] | undefined> {
  const readings = new ReadingSet();
  const fits = (device: DeviceReadings): boolean => {
    readings.addDevice({ ...device, series: within(device.series, span) });
    return readings.size <= budget;
  };
  for (const { key } of task.parts.filter(({ extent }) => overlaps(extent, span))) {
    for (const device of await loadReadings(lake, key)) {
      if (inBuckets(device, task.buckets) && !fits(device)) return undefined;
    }
  }
  const pieces = task.pieces.filter(({ extent }) => overlaps(extent, span));
  for await (const data of pMapIterable(pieces, (piece) => readFile(lake, piece.key, piece), { concurrency: 8 })) {
    for (const reader = new ByteReader(data); !reader.done; ) {
      if (!fits(readDevice(reader))) return undefined;
    }
  }
  return readings.devices();
}

/** Halves the range of buckets until each range fits the budget, so that days of similar size get the same ranges. */
function rangesOf(counts: Float64Array, budget: number, { from, to }: Span = ALL_BUCKETS): Span[] {
  const count = sum(counts.subarray(from, to));
  if (count === 0) return [];
  if (count <= budget || to - from === 1) return [{ from, to }];
  const middle = (from + to) / 2;
  return [...rangesOf(counts, budget, { from, to: middle }), ...rangesOf(counts, budget, { from: middle, to })];
}

function tasksOfDay(
  { day, removals }: Pick<CompactionTask, 'day' | 'removals'>,
  files: CompactedFile[],
  spills: Spill[],
  budget: number,
): (() => CompactionTask)[] {
  const counts = new Float64Array(ALL_BUCKETS.to);
  for (const { buckets, readings } of files) {
    for (let bucket = buckets.from; bucket < buckets.to; bucket++)
      counts[bucket]! += readings / (buckets.to - buckets.from);
  }
  for (const [bucket, readings] of spills.flatMap(({ sections }) => sections)) counts[bucket]! += readings;
  return rangesOf(counts, budget).map((buckets) => () => ({
    day,
    removals,
    buckets,
    parts: files.filter((file) => overlaps(file.buckets, buckets)),
    pieces: spills.flatMap(({ key, extent, sections }) => {
      const endBefore = (limit: number): number => sections.findLast(([bucket]) => bucket < limit)?.[2] ?? 0;
      const offset = endBefore(buckets.from);
      const length = endBefore(buckets.to) - offset;
      return length > 0 ? [{ key, extent, offset, length }] : [];
    }),
  }));
}

export async function planCompaction(
  ports: JobPorts,
  { run, plan: { incoming, base, removals }, outcomes }: FinishedStep<SplitPlan, Spill[]>,
): Promise<PlannedStep<CompactionPlan, CompactionTask>> {
  const uncleared = unclearedDays({ compacted: base, removals }).map((day): [string, Spill[]] => [day, []]);
  const byDay = [...new Map([...uncleared, ...groupBy(outcomes.flat(), ({ day }) => day)])];
  const tasks = await pMap(
    byDay.filter(([day]) => !new SitesPast(removals, 'deleted', day).all),
    async ([day, spills]) =>
      tasksOfDay(
        { day, removals },
        base[day] ? await listCompactedFiles(ports.lake, day, base[day]) : [],
        spills,
        budgetOf(ports),
      ),
    { concurrency: 16 },
  );
  const days = byDay.map(([day]) => ({ day, base: base[day]?.run }));
  await declareOutputs(
    ports.lake,
    run,
    COMPACTED_TABLES,
    days.map(({ day }) => day),
  );
  const readings = sum(incoming.map(readingsInIncoming)) + sum(days.map(({ day }) => base[day]?.readings ?? 0));
  return { run, plan: { incoming, days, removals }, tasks: tasks.flat(), readings };
}

/** A compaction without new readings. Undefined if every day has followed the removals. */
export async function planClearing(ports: JobPorts): Promise<PlannedStep<CompactionPlan, CompactionTask> | undefined> {
  if (!ports.config.removals) return undefined;
  const manifest = await readManifest(ports.lake);
  if (unclearedDays(manifest).length === 0) return undefined;
  const plan = { incoming: [], base: manifest.compacted, removals: manifest.removals };
  return planCompaction(ports, { run: newId(ports), plan, outcomes: [] });
}
