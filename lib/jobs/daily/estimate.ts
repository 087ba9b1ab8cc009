// The daily job's estimate step: keeps each day's estimates up to date with the batches. It follows the derive step,
// since a day's estimates depend on the batches of many days before it. Those of a site whose day has expired are copied.
//
// It reads earlier batches backwards until each device has enough. No model is stored or carried forward, so a row is
// the same however the days were split among runs. The API does not read this table, but works the same rows out on
// request.

import pMap from 'p-map';
import * as z from 'zod';
import { chunk, groupBy, sum } from '../../core/collections.ts';
import { spanSchema } from '../../core/config/schemas.ts';
import { PlanOutdated } from '../../core/errors.ts';
import { overlaps, type Span } from '../../core/time/time.ts';
import { REACH, writeEstimates } from '../../estimates/index.ts';
import {
  ALL_BUCKETS,
  BATCHES,
  confirmBatches,
  DerivedWriter,
  declareOutputs,
  ESTIMATES,
  endRun,
  finalRowsSchema,
  foldersOf,
  lakeRemovalsSchema,
  listDerivedFiles,
  type Manifest,
  NO_BATCHES,
  readManifest,
  readRows,
  SitesPast,
  staysAmong,
} from '../../lake/index.ts';
import type { FinishedStep, JobStep, PlannedStep } from '../fan-out.ts';
import { budgetOf, type JobPorts, type TaskPorts } from '../messages.ts';
import { newId } from '../status.ts';
import { settingsOf } from './derive.ts';
import { dayBefore, EstimateBases } from './estimate-bases.ts';

/** About the size of a file with a single row. */
const SMALLEST_FILE_BYTES = 2_000;

/** Each day to estimate, with a hash of all the batches within its reach, by which the join sees if any has changed. */
const planSchema = z.array(
  z.object({
    day: z.string(),
    basis: z.string(),
    /** The run whose final estimates it takes over. */
    copies: z.string().optional(),
    marks: z.int().optional(),
  }),
);
const fittingSchema = z.object({
  /** The days to write. */
  days: z.array(z.string()),
  buckets: spanSchema,
  /** A task that an earlier version planned lacks these, and is planned again. */
  folders: z.array(z.object({ day: z.string(), batches: z.string(), estimates: z.string().optional() })).optional(),
  settings: z.string(),
  removals: lakeRemovalsSchema.optional(),
});
/** It copies one file, under a number that no fitting reaches. */
const copyingSchema = z.object({ day: z.string(), buckets: spanSchema, file: z.int(), final: finalRowsSchema });
const FIRST_COPY = 1_000_000;
const taskSchema = z.union([copyingSchema, fittingSchema]);
/** Each day that a task wrote, with the first day whose batches it depends on. A task that an earlier version ran has null. */
const outcomeSchema = z.array(z.object({ day: z.string(), since: z.string() })).nullable();

type EstimationPlan = z.infer<typeof planSchema>;
type EstimationTask = z.infer<typeof taskSchema>;
type EstimationOutcome = z.infer<typeof outcomeSchema>;

export const estimate: JobStep<EstimationPlan, EstimationTask, EstimationOutcome, TaskPorts> = {
  name: 'estimate',
  plan: planSchema,
  task: taskSchema,
  outcome: outcomeSchema,

  async work(ports, task, { stage: { run } }) {
    if ('final' in task) return copyFinal(ports, task, run);
    const { days, buckets, folders, settings, removals } = task;
    if (!folders || settings !== settingsOf(ports.config)) throw new PlanOutdated('the configuration kept changing');
    return writeEstimates(ports, { days, buckets, folders, removals }, run);
  },
};

async function copyFinal({ lake, config }: TaskPorts, task: z.infer<typeof copyingSchema>, run: string): Promise<[]> {
  const { day, file, final } = task;
  const writer = new DerivedWriter(lake, ESTIMATES, task, run, FIRST_COPY + file);
  for (const key of final.keys)
    for (const row of await readRows(lake, ESTIMATES, key, staysAmong(config, day, final))) writer.add(1, row);
  await writer.close();
  return [];
}

/** The tasks that copy the estimates of the sites at which some days have expired. */
async function planCopies({ lake }: JobPorts, manifest: Manifest, plan: EstimationPlan): Promise<EstimationTask[]> {
  const folders = foldersOf(manifest, ESTIMATES);
  const tasksOf = async ({ day, copies, marks = 0 }: EstimationPlan[number]): Promise<EstimationTask[]> => {
    const files = copies ? await listDerivedFiles(lake, folders.get(day)!) : [];
    return files.map(({ key, buckets }, file) => {
      const removals = { cutoffs: manifest.removals!.cutoffs, marks };
      return { day, buckets, file, final: { keys: [key], followed: manifest.estimated[day]!.marks ?? 0, removals } };
    });
  };
  return (await pMap(plan, tasksOf, { concurrency: 16 })).flat();
}

function copiedRun({ removals, estimated }: Manifest, day: string): string | undefined {
  return new SitesPast(removals, 'expired', day).none ? undefined : estimated[day]?.run;
}

/** Commits those of the run's days whose sources are unchanged. False if any day of the lake is still out of date. */
export async function commitEstimation(
  ports: JobPorts,
  { run, plan, outcomes }: FinishedStep<EstimationPlan, EstimationOutcome>,
): Promise<boolean> {
  const written = groupBy(
    outcomes.flatMap((outcome) => outcome ?? []),
    ({ day }) => day,
  );
  const manifest = await endRun(ports, run, (current) => {
    const bases = new EstimateBases(current, ports.config);
    const stale = new Set(bases.staleDays());
    const wanted = plan.filter(
      ({ day, basis, copies }) => stale.has(day) && basis === bases.of(day) && copies === copiedRun(current, day),
    );
    const made = wanted.map(({ day, marks }) => {
      const [since] = [day, ...(written.get(day) ?? []).map((each) => each.since)].sort();
      return [day, { run, basis: bases.of(day, since), since, marks }];
    });
    return { estimated: Object.fromEntries(made) };
  });
  return new EstimateBases(manifest, ports.config).staleDays().length === 0;
}

/** Cuts the buckets into at least `count` equal ranges, if there are so many. It halves them, as compaction does. */
function rangesOf(count: number): Span[] {
  const width = Math.max(1, ALL_BUCKETS.to / 2 ** Math.max(0, Math.ceil(Math.log2(count))));
  return Array.from({ length: ALL_BUCKETS.to / width }, (_, at) => ({ from: at * width, to: (at + 1) * width }));
}

/** Undefined if every day is up to date. */
export async function planEstimation(
  ports: JobPorts,
): Promise<PlannedStep<EstimationPlan, EstimationTask> | undefined> {
  const { lake, config } = ports;
  const manifest = await readManifest(lake);
  const bases = new EstimateBases(manifest, config);
  const stale = new Set(bases.staleDays());
  if (stale.size === 0) return undefined;
  const estimates = foldersOf(manifest, ESTIMATES);
  const folders = [...foldersOf(manifest, BATCHES)]
    .filter(([day]) => manifest.derived[day]!.batches !== NO_BATCHES)
    .map(([day, batches]) => ({ day, batches, estimates: stale.has(day) ? undefined : estimates.get(day) }));
  // Earlier days are listed by the tasks, which alone find out how far back they must read.
  const listed = folders.filter(({ day }) => stale.has(day) && !bases.isFinal(day));
  const own = new Map(
    await pMap(listed, async ({ day, batches }) => [day, await listDerivedFiles(lake, batches)] as const, {
      concurrency: 16,
    }),
  );
  await confirmBatches(lake, listed);

  // A task's work follows the size of its batches. A byte of those takes about as long as a reading takes to derive.
  const budget = Math.max(SMALLEST_FILE_BYTES, budgetOf(ports));
  const bytesOf = (day: string): number => sum(own.get(day)!.map(({ size }) => size));
  const settings = settingsOf(config);
  const days = [...own.keys()];
  const tasks = chunk(days, budget, bytesOf).flatMap((some) => {
    const oldest = dayBefore(some[0]!, REACH.age);
    const inReach = folders.filter(({ day }) => day >= oldest && day <= some.at(-1)!);
    return rangesOf(sum(some.map(bytesOf)) / budget)
      .filter((buckets) => some.some((day) => own.get(day)!.some((file) => overlaps(file.buckets, buckets))))
      .map((buckets) => () => ({ days: some, buckets, folders: inReach, settings, removals: manifest.removals }));
  });
  const run = newId(ports);
  await declareOutputs(lake, run, [ESTIMATES], [...stale]);
  const plan = [...stale].map((day) => ({
    day,
    basis: bases.of(day),
    copies: copiedRun(manifest, day),
    marks: manifest.derived[day]!.marks,
  }));
  const copies = (await planCopies(ports, manifest, plan)).map((task) => () => task);
  return { run, plan, tasks: [...tasks, ...copies], readings: sum(days.map(bytesOf)) };
}
