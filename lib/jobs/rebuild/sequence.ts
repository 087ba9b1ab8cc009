// Makes a new generation of the state beside the serving one, which answers questions until the new one is whole.
//
//   rebuild   starts the generation; from here on, the aggregator writes to both
//   fill      merges in the lake's files, and what the lake may not have yet, and then switches over
//   announce  publishes each series again, in case the old generation was wrong, and makes its roll-ups
//   purge     deletes the older generations
//
// On the queue and in a job's status, "fill" is spelt "replay", which is what messages from version 0.1 say.

import pMap from 'p-map';
import * as z from 'zod';
import { restoreEntries } from '../../changes/entries.ts';
import { chunk } from '../../core/collections.ts';
import { WindrowError } from '../../core/errors.ts';
import type { DeviceId } from '../../core/readings/names.ts';
import { ReadingSet } from '../../core/readings/reading-set.ts';
import { withoutRemoved } from '../../core/readings/removals.ts';
import { ALL_TIME, formatTime, type Span } from '../../core/time/time.ts';
import { renewFormulas } from '../../formulas/apply.ts';
import { endRun, listCompactedFiles, loadReadings, readManifest, snapshot } from '../../lake/index.ts';
import { hasNewMarks } from '../../setup/settings.ts';
import type { Bookmark } from '../../state/index.ts';
import {
  beginGeneration,
  commitToNext,
  completeGeneration,
  deleteSomeOf,
  devicesIn,
  lastExpiredReadings,
  listRemains,
  pagingOf,
  readGenerations,
  readState,
  readStoredReadings,
} from '../../state/index.ts';
import { Outbox } from '../../streams/outbox.ts';
import { startBackfill } from '../backfill.ts';
import { groupIncoming } from '../daily/split.ts';
import {
  devicesSchema,
  groupDevices,
  MOST_DEVICES_PER_TASK,
  storedRangeSchema,
  storedRanges,
} from '../device-groups.ts';
import type { JoinedStep } from '../fan-out.ts';
import { after, fanOut, type JobStep, Unfinished } from '../fan-out.ts';
import { budgetOf, enqueue, type Job, type JobPorts } from '../messages.ts';
import { requireCarried } from '../removal/forget.ts';
import { rollUpSome } from '../roll-up.ts';
import { newId, noteFailure, noteProgress } from '../status.ts';

export async function startRebuild(ports: JobPorts, job: Job): Promise<void> {
  await beginGeneration(ports, job.id);
  await restoreEntries(ports);
  await noteProgress(ports, job, { step: 'wait for the archiver' });
  // The archiver gets time to catch up, since readings that the old generation has lost can come only from the lake.
  await enqueue(ports, [{ do: 'replay', job }], ports.backlog.allowance);
}

/** Plans whichever step the record of the generations shows to be next, so a rebuild can always resume from here. */
export async function continueRebuild(ports: JobPorts, job: Job): Promise<void> {
  const record = await readGenerations(ports);
  const { generation, builtBy, next, lastGeneration } = record;
  if (next?.job === job.id)
    return startFill(ports, job, next.generation, pagingOf(record, next.generation) !== undefined);
  if (builtBy === job.id) {
    const tasks = groupDevices(await devicesIn(ports, generation)).map((devices) => () => devices);
    return fanOut(ports, job, announce, { run: newId(ports), plan: generation, tasks });
  }
  // Version 0.1 began this rebuild, and an upgrade came in between.
  if (lastGeneration === undefined) return startRebuild(ports, job);
  await noteFailure(ports, job, 'The rebuild was given up: it stalled, the windows changed, or a later one took over.');
}

/** All time, cut at the start of each day that the lake has. */
async function lakeDays({ lake }: JobPorts): Promise<Span[]> {
  const cuts = Object.keys((await readManifest(lake)).compacted)
    .map(Date.parse)
    .sort((a, b) => a - b)
    .slice(1);
  return [ALL_TIME.from, ...cuts].map((from, index) => ({ from, to: cuts[index] ?? ALL_TIME.to }));
}

async function startFill(ports: JobPorts, job: Job, generation: number, isPaged: boolean): Promise<void> {
  // Pages are filled day by day, since a task with a few devices' whole history would rewrite every hour's object.
  const inState = await storedRanges(ports, isPaged ? await lakeDays(ports) : [ALL_TIME]);
  const lakeIsComplete = await ports.backlog.drain('lake');
  const { manifest, pending } = await snapshot(ports.lake);
  const files = await pMap(
    Object.entries(manifest.compacted),
    ([day, compacted]) => listCompactedFiles(ports.lake, day, compacted),
    { concurrency: 16 },
  );
  const sources = [
    ...files.flat().map(({ key }) => [key]),
    ...groupIncoming(ports, pending),
    // Listed after the manifest was read, since a day leaves that only once its remains are made.
    ...chunk(await listRemains(ports.lake), MOST_DEVICES_PER_TASK).map((remains) => ({ remains })),
    // If the archiver may be behind, the readings that it has not written yet are copied from the serving generation.
    ...(lakeIsComplete ? [] : inState),
  ];
  if (sources.length === 0 && lakeIsComplete && inState.length > 0 && !manifest.removals) {
    throw new WindrowError(
      'conflict',
      'The lake is empty, so a rebuild would empty the state: run "windrow repair --all" first.',
    );
  }
  await fanOut(ports, job, fill, { run: newId(ports), plan: generation, tasks: sources.map((each) => () => each) });
}

async function loadFiles({ lake }: JobPorts, keys: readonly string[]): Promise<ReadingSet> {
  const readings = new ReadingSet();
  for (const key of keys) {
    for (const device of await loadReadings(lake, key)) readings.addDevice(device);
  }
  return readings;
}

/** Some files of readings, some devices' remains, or some devices of the state. */
const sourceSchema = z.union([z.array(z.string()), z.object({ remains: z.array(z.string()) }), storedRangeSchema]);
type Source = z.infer<typeof sourceSchema>;

async function load(
  ports: JobPorts,
  source: Source,
  resume: Bookmark | undefined,
): Promise<{ readings: ReadingSet; rest?: Bookmark }> {
  if (Array.isArray(source)) return { readings: await loadFiles(ports, source) };
  if ('remains' in source) return { readings: await lastExpiredReadings(ports, source.remains) };
  requireCarried(ports.config, source.devices);
  return readStoredReadings(ports, source, budgetOf(ports), resume);
}

const fill: JobStep<number, Source, null> = {
  name: 'replay',
  plan: z.int(),
  task: sourceSchema,
  outcome: z.null(),

  async work(ports, source, { job, resume }) {
    const record = await readGenerations(ports);
    if (record.next?.job !== job.id) return null;
    const { readings, rest } = await load(ports, source, resume);
    await commitToNext(ports, record, withoutRemoved(ports.config, readings.devices()));
    if (await hasNewMarks(ports))
      return new Unfinished(resume ?? { device: 0, from: 'span' in source ? source.span.from : 0 });
    return rest ? new Unfinished(rest) : null;
  },
};

const afterFill = after(fill, async (ports, job, { run, plan: generation }) => {
  await completeGeneration(ports, generation);
  await endRun(ports, run);
  await enqueue(ports, [{ do: 'replay', job }]);
});

function publishAgain(ports: JobPorts, devices: readonly DeviceId[]): Promise<void> {
  return readState(ports, async (state) => {
    const outbox = new Outbox(ports);
    for await (const updates of state.currentUpdates(devices)) {
      const changed = updates.latest.map(({ site, device, metric, time }) => {
        return { site, device, metric, from: formatTime(0), to: formatTime(Date.parse(time) + 1) };
      });
      await outbox.add({ ...updates, changed: [...updates.changed, ...changed] });
    }
    await outbox.flush();
  });
}

const announce: JobStep<number, DeviceId[], null> = {
  name: 'announce',
  plan: z.int(),
  task: devicesSchema,
  outcome: z.null(),

  async work(ports, devices, { resume }) {
    if (!resume) await publishAgain(ports, devices);
    return rollUpSome(ports, devices, resume);
  },
};

const afterAnnounce = after(announce, async (ports, job, { run, plan: generation }) => {
  await enqueue(ports, [{ do: 'purge', job, generation: generation - 1 }]);
  await endRun(ports, run);
});

export const REBUILD_STEPS: readonly JoinedStep[] = [afterFill, afterAnnounce];

/** Deletes `generation` and all earlier ones, a bounded amount for each message, and then goes on to the formulas. */
export async function purge(ports: JobPorts, job: Job, generation: number): Promise<void> {
  if (generation < 0) {
    // Formulas' results may have been worked out from the damaged or incomplete state that the rebuild has replaced.
    await renewFormulas(ports, job.id, { all: true });
    return startBackfill(ports, job);
  }
  const gone = await deleteSomeOf(ports, generation);
  await enqueue(ports, [{ do: 'purge', job, generation: gone ? generation - 1 : generation }]);
}
