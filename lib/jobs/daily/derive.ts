// The daily job's derive step: keeps each day's windows and batches up to date with the compacted readings. As in a
// build tool, a day is made again whenever the compacted days or the settings that it was made from have changed.
// A late reading thus renews the neighbouring days too: with steps or counters, those up to the longest `hold` later.
// Where a day has expired, its batches are final. They are copied, and it has no windows any more.

import pMap from 'p-map';
import * as z from 'zod';
import { groupBy, sum } from '../../core/collections.ts';
import { type Config, siteZones, zonesOf } from '../../core/config/config.ts';
import { spanSchema } from '../../core/config/schemas.ts';
import { PlanOutdated } from '../../core/errors.ts';
import { contentHash } from '../../core/storage/hash.ts';
import { batchReach } from '../../core/summaries/batches.ts';
import { hasCounters, kindSettings, longestHold } from '../../core/summaries/kinds.ts';
import { reachOf } from '../../core/summaries/windows.ts';
import { daysOf, overlaps, type Span, spanOfDay } from '../../core/time/time.ts';
import type { CompactedFile, FinalRows, Manifest } from '../../lake/index.ts';
import {
  BATCHES,
  compactedFileSchema,
  DERIVED_TABLES,
  declareOutputs,
  endRun,
  FINAL,
  finalRowsSchema,
  firstOpenDay,
  foldersOf,
  holdsDeletions,
  listCompactedFiles,
  listDerivedFiles,
  NO_BASIS,
  NO_BATCHES,
  readManifest,
  SitesPast,
} from '../../lake/index.ts';
import type { FinishedStep, JobStep, PlannedStep } from '../fan-out.ts';
import type { JobPorts, TaskPorts } from '../messages.ts';
import { newId } from '../status.ts';
import { summariseDay } from './summarise.ts';

/** The span of readings needed for the windows that start in a day, and for the batches whose samples are in it. */
export function reachOfDay(day: string, config: Config): Span {
  const { from, to } = spanOfDay(day);
  const limits = zonesOf(config).flatMap((zone) => config.batches.map((rule) => batchReach(from, rule, zone)));
  return { from: Math.min(from, ...limits) - longestHold(config), to: reachOf(to - 1, config.windows).to };
}

function sourcesOf(day: string, { compacted, removals }: Manifest, config: Config): string[] {
  if (day < firstOpenDay(removals)) return [];
  const reach = reachOfDay(day, config);
  return daysOf(reach).filter((source) => compacted[source] && overlaps(compacted[source].extent, reach));
}

export function hashOf(value: unknown): string {
  return contentHash(Buffer.from(JSON.stringify(value))).slice(0, 16);
}

/** A hash of the settings that windows and batches depend on. */
export function settingsOf(config: Config): string {
  const { windows, batches, timeZone } = config;
  return hashOf([windows, batches, timeZone, siteZones(config), ...kindSettings(config)]);
}

/** Gives each day a hash of all that it is derived from: the settings, and the run that compacted each source day. */
function basesIn(manifest: Manifest, config: Config): (day: string) => string {
  const settings = settingsOf(config);
  const { removals } = manifest;
  const firstOpen = firstOpenDay(removals);
  return (day) => {
    if (day < firstOpen) return `${FINAL} ${removals!.marks}`;
    const expired = new SitesPast(removals, 'expired', day);
    const sources = sourcesOf(day, manifest, config).map((source) => [source, manifest.compacted[source]?.run]);
    return hashOf([settings, sources, ...(removals?.marks || !expired.none ? [removals!.marks, expired] : [])]);
  };
}

export function staleDays(manifest: Manifest, config: Config): { day: string; basis: string }[] {
  const withWindows = Object.values(manifest.compacted).flatMap(({ extent }) =>
    daysOf({ from: reachOf(extent.from, config.windows).from, to: extent.to }),
  );
  const basisOf = basesIn(manifest, config);
  const firstOpen = firstOpenDay(manifest.removals);
  return [...new Set([...withWindows.filter((day) => day >= firstOpen), ...Object.keys(manifest.derived)])]
    .sort()
    .map((day) => ({ day, basis: basisOf(day) }))
    .filter(({ day, basis }) => manifest.derived[day]?.basis !== basis);
}

/** Whether the lake has windows and batches, and none of them were made under this configuration. */
export function derivedUnderOtherSettings(manifest: Manifest, config: Config): boolean {
  const days = Object.entries(manifest.derived).filter(
    ([, { basis }]) => basis !== NO_BASIS && !basis.startsWith(FINAL),
  );
  const basisOf = basesIn(manifest, config);
  return days.length > 0 && days.every(([day, { basis }]) => basis !== basisOf(day));
}

/** `copies` is the run whose final batches a day takes over. */
const planSchema = z.array(z.object({ day: z.string(), basis: z.string(), copies: z.string().optional() }));
const taskSchema = z.object({
  day: z.string(),
  buckets: spanSchema,
  /** The compacted files to read. The key is `parts` because tasks stored by version 0.1 may still be waiting. */
  parts: z.array(compactedFileSchema),
  settings: z.string(),
  final: finalRowsSchema.optional(),
});

/** The hashes of the files of batches that a task wrote. A task that an earlier version ran has null. */
const outcomeSchema = z.object({ day: z.string(), batches: z.array(z.string()) }).nullable();

type DerivationOutcome = z.infer<typeof outcomeSchema>;
type DerivationPlan = z.infer<typeof planSchema>;
type DerivationTask = z.infer<typeof taskSchema>;

export const derive: JobStep<DerivationPlan, DerivationTask, DerivationOutcome, TaskPorts> = {
  name: 'derive',
  plan: planSchema,
  task: taskSchema,
  outcome: outcomeSchema,

  async work(ports, task, { stage: { run } }) {
    if (task.settings !== settingsOf(ports.config)) throw new PlanOutdated('the configuration kept changing');
    return { day: task.day, batches: await summariseDay(ports, { ...task, files: task.parts }, run) };
  },
};

/** Commits those of the run's days whose sources are unchanged. False if any day of the lake is still out of date. */
export async function commitDerivation(
  ports: JobPorts,
  { run, plan: days, outcomes }: FinishedStep<DerivationPlan, DerivationOutcome>,
): Promise<boolean> {
  const hasIncrease = hasCounters(ports.config) || undefined;
  const byDay = groupBy(outcomes, (outcome) => outcome?.day);
  const batchesOf = (day: string): string | undefined => {
    if (byDay.has(undefined)) return undefined;
    const files = (byDay.get(day) ?? []).flatMap((outcome) => outcome!.batches);
    return files.length > 0 ? hashOf(files) : NO_BATCHES;
  };
  const manifest = await endRun(ports, run, (current) => {
    const basisOf = basesIn(current, ports.config);
    const marks = current.removals?.marks || undefined;
    const made = days.flatMap(({ day, basis, copies }): [string, Manifest['derived'][string]][] => {
      const before = current.derived[day];
      // A run that has been replaced may have been half swept when its files were listed.
      if (basis !== basisOf(day) || basis === before?.basis || (copies && copies !== before?.run)) return [];
      const hadIncrease = copies === undefined ? undefined : before?.hasIncrease;
      return [[day, { run, basis, hasIncrease: hasIncrease ?? hadIncrease, batches: batchesOf(day), marks }]];
    });
    // A final day without batches has nothing left, and would only make the manifest grow.
    const emptied = made.flatMap(([day, { basis, batches }]) =>
      basis.startsWith(FINAL) && batches === NO_BATCHES ? day : [],
    );
    return { derived: Object.fromEntries(made), emptied: { derived: emptied } };
  });
  return staleDays(manifest, ports.config).length === 0;
}

/** Disjoint ranges of buckets that cover the files. Files' ranges come from halving, so any two nest or are apart. */
function rangesCovering(files: readonly { readonly buckets: Span }[]): Span[] {
  const edges = [...new Set(files.flatMap(({ buckets }) => [buckets.from, buckets.to]))].sort((a, b) => a - b);
  return edges
    .slice(1)
    .map((to, index) => ({ from: edges[index]!, to }))
    .filter((range) => files.some(({ buckets }) => overlaps(buckets, range)));
}

/** Undefined if every day is up to date. */
export async function planDerivation(
  ports: JobPorts,
): Promise<PlannedStep<DerivationPlan, DerivationTask> | undefined> {
  const { lake, config } = ports;
  const manifest = await readManifest(lake);
  const days = staleDays(manifest, config);
  if (days.length === 0) return undefined;
  const sources = [...new Set(days.flatMap(({ day }) => sourcesOf(day, manifest, config)))];
  const list = async (day: string): Promise<[string, CompactedFile[]]> => [
    day,
    (await listCompactedFiles(lake, day, manifest.compacted[day]!)).filter(({ key }) => !holdsDeletions(key)),
  ];
  const filesOfDay = new Map(await pMap(sources, list, { concurrency: 16 }));
  const settings = settingsOf(config);
  const { removals, derived } = manifest;
  const plan = days.map(({ day, basis }) => ({
    day,
    basis,
    copies: new SitesPast(removals, 'expired', day).none ? undefined : derived[day]?.run,
  }));
  const batches = foldersOf(manifest, BATCHES);
  const copied = await pMap(plan, ({ day, copies }) => (copies ? listDerivedFiles(lake, batches.get(day)!) : []), {
    concurrency: 16,
  });
  const tasks = days.flatMap(({ day }, index) => {
    const finalIn = (buckets: Span): FinalRows | undefined => {
      const keys = copied[index]!.filter((file) => overlaps(file.buckets, buckets)).map(({ key }) => key);
      return removals && { keys, followed: derived[day]?.marks ?? 0, removals };
    };
    const reach = reachOfDay(day, config);
    const files = sourcesOf(day, manifest, config)
      .flatMap((source) => filesOfDay.get(source)!)
      .filter(({ extent }) => overlaps(extent, reach));
    return rangesCovering([...files, ...copied[index]!]).map((buckets) => () => ({
      day,
      buckets,
      parts: files.filter((file) => overlaps(file.buckets, buckets)),
      settings,
      final: finalIn(buckets),
    }));
  });
  const run = newId(ports);
  await declareOutputs(
    lake,
    run,
    DERIVED_TABLES,
    days.map(({ day }) => day),
  );
  const readings = sum(sources.map((day) => manifest.compacted[day]!.readings));
  return { run, plan, tasks, readings };
}
