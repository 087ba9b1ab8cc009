// The daily job's estimate step: keeps each day's estimates up to date with the batches. It follows the derive step,
// since a day's estimates depend on the batches of many days before it.

import pMap from 'p-map';
import * as z from 'zod';
import { chunk, sum } from '../../core/collections.ts';
import type { Config } from '../../core/config.ts';
import { PlanOutdated } from '../../core/errors.ts';
import { contentHash } from '../../core/hash.ts';
import { spanSchema } from '../../core/schemas.ts';
import { dayOf, overlaps, type Span, spanOfDay } from '../../core/time.ts';
import { GRADING, METHOD_VERSION, REACH, writeEstimates } from '../../estimates/index.ts';
import type { Manifest, Table } from '../../lake/index.ts';
import {
  ALL_BUCKETS,
  BATCHES,
  declareOutputs,
  ESTIMATES,
  endRun,
  foldersOf,
  listDerivedFiles,
  readManifest,
} from '../../lake/index.ts';
import type { FinishedStep, PlannedStep, Step } from '../fan-out.ts';
import { budgetOf, type JobPorts, type TaskPorts } from '../messages.ts';
import { newId } from '../status.ts';
import { settingsOf } from './derive.ts';

/** About the size of a file with a single row. */
const SMALLEST_FILE_BYTES = 2_000;

const planSchema = z.array(z.object({ day: z.string(), basis: z.string() }));
const taskSchema = z.object({
  /** The days to write. */
  days: z.array(z.string()),
  buckets: spanSchema,
  sources: z.array(z.object({ day: z.string(), batches: z.array(z.string()), estimates: z.array(z.string()) })),
  settings: z.string(),
});

type Plan = z.infer<typeof planSchema>;
type Task = z.infer<typeof taskSchema>;

const dayBefore = (day: string, age: number): string => dayOf(Math.max(0, spanOfDay(day).from - age));

/** Each day that has been derived, with a hash of the method, the settings, and the runs that made its source days. */
function basesOf({ derived }: Manifest, config: Config): Plan {
  const days = Object.keys(derived).sort();
  const sources = days.map((day) => `${day} ${derived[day]!.run}`);
  const settings = `${METHOD_VERSION} ${settingsOf(config)}`;
  let first = 0;
  return days.map((day, last) => {
    for (const oldest = dayBefore(day, REACH.age); days[first]! < oldest; ) first++;
    return { day, basis: contentHash(Buffer.from([settings, ...sources.slice(first, last + 1)].join())).slice(0, 16) };
  });
}

function staleDays(manifest: Manifest, config: Config): Plan {
  return basesOf(manifest, config).filter(({ day, basis }) => manifest.estimated[day]?.basis !== basis);
}

export const estimate: Step<Plan, Task, null, TaskPorts> = {
  name: 'estimate',
  plan: planSchema,
  task: taskSchema,
  outcome: z.null(),

  async work(ports, task, { stage: { run } }) {
    if (task.settings !== settingsOf(ports.config)) throw new PlanOutdated('the configuration kept changing');
    await writeEstimates(ports, task, run);
    return null;
  },
};

/** Commits those of the run's days whose sources are unchanged. False if any day of the lake is still out of date. */
export async function commitEstimation(ports: JobPorts, { run, plan }: FinishedStep<Plan, null>): Promise<boolean> {
  const planned = new Map(plan.map(({ day, basis }) => [day, basis]));
  const manifest = await endRun(ports, run, (current) => {
    const wanted = staleDays(current, ports.config).filter(({ day, basis }) => planned.get(day) === basis);
    return { estimated: Object.fromEntries(wanted.map(({ day, basis }) => [day, { run, basis }])) };
  });
  return staleDays(manifest, ports.config).length === 0;
}

type FilesByDay = Map<string, Awaited<ReturnType<typeof listDerivedFiles>>>;

async function listDays(
  { lake }: JobPorts,
  manifest: Manifest,
  table: Table,
  isWanted: (day: string) => boolean,
): Promise<FilesByDay> {
  const folders = [...foldersOf(manifest, table)].filter(([day]) => isWanted(day));
  return new Map(
    await pMap(folders, async ([day, folder]) => [day, await listDerivedFiles(lake, folder)] as const, {
      concurrency: 16,
    }),
  );
}

/** Equal ranges of buckets, at least `count` if there can be so many. They nest with the ranges of the lake's files. */
function rangesOf(count: number): Span[] {
  const width = Math.max(1, ALL_BUCKETS.to / 2 ** Math.max(0, Math.ceil(Math.log2(count))));
  return Array.from({ length: ALL_BUCKETS.to / width }, (_, at) => ({ from: at * width, to: (at + 1) * width }));
}

/** Undefined if every day is up to date. */
export async function planEstimation(ports: JobPorts): Promise<PlannedStep<Plan, Task> | undefined> {
  const { lake, config } = ports;
  const manifest = await readManifest(lake);
  const plan = staleDays(manifest, config);
  if (plan.length === 0) return undefined;
  const stale = new Set(plan.map(({ day }) => day));
  const own = await listDays(ports, manifest, BATCHES, (day) => stale.has(day));
  const days = [...own.keys()].filter((day) => own.get(day)!.length > 0);
  const isWithin = (some: readonly string[], age: number): ((day: string) => boolean) => {
    const oldest = some[0] && dayBefore(some[0], age);
    return (day) => oldest !== undefined && day >= oldest && day <= some.at(-1)!;
  };
  const listFresh = (table: Table, age: number): Promise<FilesByDay> => {
    const isSource = isWithin(days, age);
    return listDays(ports, manifest, table, (day) => !stale.has(day) && isSource(day));
  };
  const batches = new Map([...own, ...(await listFresh(BATCHES, REACH.age))]);
  const estimates = await listFresh(ESTIMATES, GRADING.age);

  // A task's work follows the size of its batches. A byte of those takes about as long as a reading takes to derive.
  const budget = Math.max(SMALLEST_FILE_BYTES, budgetOf(ports));
  const bytesOf = (day: string): number => sum(own.get(day)!.map(({ size }) => size));
  const settings = settingsOf(config);
  const tasks = chunk(days, budget, bytesOf).flatMap((some) =>
    rangesOf(sum(some.map(bytesOf)) / budget).flatMap((buckets) => {
      const keysOf = (files: FilesByDay, day: string): string[] =>
        (files.get(day) ?? []).filter((file) => overlaps(file.buckets, buckets)).map(({ key }) => key);
      const sources = (): Task['sources'] =>
        [...batches.keys()]
          .filter(isWithin(some, REACH.age))
          .map((day) => ({ day, batches: keysOf(batches, day), estimates: keysOf(estimates, day) }));
      const hasWork = some.some((day) => keysOf(own, day).length > 0);
      return hasWork ? () => ({ days: some, buckets, sources: sources(), settings }) : [];
    }),
  );
  const run = newId(ports);
  await declareOutputs(lake, run, [ESTIMATES], [...stale]);
  return { run, plan, tasks, readings: sum(days.map(bytesOf)) };
}
