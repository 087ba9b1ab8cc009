// Wires the embedded adapters, the consumers and the job queue into one pipeline on a data folder.
import { mkdir, rm } from 'node:fs/promises';
import { BUNDLES_PARTITION } from '../alerts/bundles.ts';
import { MUTES_PARTITION } from '../alerts/mutes.ts';
import { RULES_PARTITION } from '../alerts/rules.ts';
import { TRACKS_PARTITION } from '../alerts/tracks.ts';
import { TOKENS_PARTITION } from '../auth/tokens.ts';
import { CHANGES_PARTITION } from '../changes/entries.ts';
import { messageOf } from '../core/errors.ts';
import { systemHost } from '../core/host.ts';
import { FORMULA_LIMITS } from '../core/limits.ts';
import type { Host, OutgoingRecord, Ports } from '../core/ports.ts';
import { NO_REMOVALS } from '../core/readings/removals.ts';
import { counted } from '../core/text/counted.ts';
import { DAY, MINUTE } from '../core/time/time.ts';
import { describeForgotten } from '../core/wire/forget.ts';
import { EDITS_PARTITION } from '../edits/record.ts';
import { finishEdits, resumeEdits } from '../edits/run.ts';
import { TURNS_PARTITION } from '../edits/turns.ts';
import { FORMULAS_PARTITION, isPending, readFormulas } from '../formulas/stored.ts';
import { holdsOnlyDeletions } from '../input/packed.ts';
import { asParcel } from '../input/parcel.ts';
import { resumeBackfill } from '../jobs/backfill.ts';
import { abandonFailedRebuild } from '../jobs/rebuild/abandon.ts';
import { requireRemovals } from '../jobs/removal/lost-removals.ts';
import { failRunningJobs } from '../jobs/status.ts';
import { work } from '../jobs/worker.ts';
import { COMPACTED_READINGS, INCOMING, listOwn } from '../lake/index.ts';
import type { Decode } from '../server/decode-send.ts';
import type { Part } from '../server/health.ts';
import { announceSettings, withSettings } from '../setup/settings.ts';
import {
  GENERATIONS_PARTITION,
  layoutNotice,
  listRemains,
  Memory,
  noticeLostPages,
  noticeLostState,
  readGenerations,
} from '../state/index.ts';
import { aggregate } from '../streams/aggregate.ts';
import { broadcast } from '../streams/broadcast.ts';
import { SUBSCRIBERS_PARTITION } from '../streams/subscribers.ts';
import { LocalAlerter } from './alerter.ts';
import { Consumer } from './consumer.ts';
import { pathsIn } from './data-folder.ts';
import { FolderForwarder } from './forwarding/forwarder.ts';
import { type ConfigChoice, chooseConfig } from './kept-config.ts';
import { LoopQueue } from './queue.ts';
import { withdrawAddress } from './serving/server-address.ts';
import { LocalSockets } from './serving/sockets.ts';
import { SteadyClock } from './serving/steady-clock.ts';
import { DuckDbEngine } from './sql/engine.ts';
import { Database } from './stores/database.ts';
import { Log } from './stores/log.ts';
import { FileStore } from './stores/objects.ts';
import { moveOldResults } from './stores/old-results.ts';
import { PageFiles } from './stores/page-files.ts';
import { ResultsLog } from './stores/results-log.ts';
import { LevelTable } from './stores/table.ts';
import { Threads } from './threads/threads.ts';

const MIB = 2 ** 20;
/** Senders wait while a consumer is further behind than this. */
const MAX_BACKLOG = 16 * MIB;
const RESULTS_KEPT = { age: DAY, bytes: 256 * MIB };

export interface EmbeddedPipeline extends Ports {
  readonly folder: string;
  readonly sql: DuckDbEngine;
  readonly sockets: LocalSockets;
  readonly alerter: LocalAlerter;
  readonly forwarder: FolderForwarder;
  readonly decodeOnThread: Decode;
  /** How far each consumer of the readings is behind. */
  backlogBytes(): Record<string, number>;
  /** Whether the lake still shows a reading that has been deleted. */
  hasUnarchivedDeletions(): boolean;
  /** Resolves once the backlog is at most half of what makes every sender wait. Undefined if it is so now. */
  crowding(): Promise<void> | undefined;
  failing(): Part[];
  clockLead(): number;
  close(): Promise<void>;
}

export interface EmbeddedOptions extends ConfigChoice {
  /** Whether clients come first: large deliveries are aggregated on a thread, and the archiver and jobs give way. */
  readonly isServing?: boolean;
  /** Told of failures in the background. The work that failed is tried again. */
  readonly onError: (error: unknown) => void;
}

/** Starts the whole pipeline on a data folder. Undefined if another process holds that folder. */
export async function openPipeline(options: EmbeddedOptions): Promise<EmbeddedPipeline | undefined> {
  const paths = pathsIn(options.folder);
  const database = await Database.open(paths.state);
  if (!database) return undefined;
  const clock = new SteadyClock(options.onNotice);
  let results: ResultsLog | undefined;
  try {
    await moveOldResults(paths.results);
    results = await ResultsLog.open(paths.results, () => clock.now());
    return await startPipeline(options, clock, database, results);
  } catch (error) {
    results?.close();
    await database.close();
    throw error;
  }
}

async function startPipeline(
  options: EmbeddedOptions,
  clock: SteadyClock,
  database: Database,
  results: ResultsLog,
): Promise<EmbeddedPipeline> {
  const { folder, onError } = options;
  const { lake: root, pages, scratch } = pathsIn(folder);
  await withdrawAddress(folder);
  await rm(scratch, { recursive: true, force: true });
  await Promise.all([mkdir(scratch), mkdir(root, { recursive: true }), mkdir(pages, { recursive: true })]);

  const host: Host = { ...systemHost, now: () => clock.now() };
  const { now } = host;
  const readings = new Log(database, 'readings', now);
  const table = new LevelTable(database, {
    synced: [
      GENERATIONS_PARTITION,
      TOKENS_PARTITION,
      RULES_PARTITION,
      MUTES_PARTITION,
      BUNDLES_PARTITION,
      FORMULAS_PARTITION,
      CHANGES_PARTITION,
      EDITS_PARTITION,
      TURNS_PARTITION,
    ],
    listedOften: [SUBSCRIBERS_PARTITION, TRACKS_PARTITION],
  });
  const lake = new FileStore(root, scratch);
  const config = await chooseConfig({ lake, table, host }, options);
  const sql = new DuckDbEngine(
    { store: lake, root, scratch, config },
    async () => (await withSettings({ config, host, table, lake })).config,
  );
  const jobThreads = new Threads({ config, root, scratch, givesWay: options.isServing }, 192);
  const archiverThread = new Threads({ config, root, scratch, givesWay: options.isServing }, 12);
  const decoderThreads = new Threads({ config, root, scratch }, 48);
  const aggregatorThread = options.isServing ? new Threads({ config, root, scratch }, 48) : undefined;
  const offload = jobThreads.offload.bind(jobThreads);
  const queue: LoopQueue = new LoopQueue((message) => work({ ...ports, offload }, message), onError);
  const alerter: LocalAlerter = new LocalAlerter(() => ports, options);
  const ports = {
    config,
    host,
    readings,
    results,
    table,
    pages: new PageFiles(pages, scratch, database),
    lake,
    queue,
    alerter,
    sql,
    sockets: new LocalSockets(),
    catalog: undefined,
    backlog: {
      allowance: 0,
      awaitsForwarding: async (): Promise<boolean> => forwarder.owesHistory,
      async drain(scope: 'lake' | 'state' | 'all'): Promise<boolean> {
        if (scope === 'state') return drainAggregator().then(() => true);
        const { end } = readings;
        if (scope === 'all') await Promise.all([archiver.reach(end), drainAggregator()]);
        // The lake needs the aggregator only for formulas' results, and must answer while that is failing.
        else if ((await readGenerations(ports)).formulasRevision) await drainAggregator().catch(() => undefined);
        await archiver.reach(Math.max(end, resultsEnd));
        return true;
      },
    },
  };
  const forwarder: FolderForwarder = await FolderForwarder.open({ ...ports, onNotice: options.onNotice, onError });

  // If the log has never held a reading but the lake has some, the state was lost or the lake was restored alone.
  if (readings.end === 0) {
    await noticeLostState(ports, async () => {
      const files = await Promise.all([INCOMING, COMPACTED_READINGS.prefix].map((prefix) => listOwn(lake, prefix)));
      return files.flat().length > 0 || (await listRemains(lake)).length > 0;
    });
  }
  await noticeLostPages(ports);
  await announceSettings(ports);
  await requireRemovals(ports).catch((error: unknown) => options.onNotice(messageOf(error)));
  const notice = options.use === 'read' ? undefined : layoutNotice(await readGenerations(ports), ports);
  if (notice) options.onNotice(notice);
  await failRunningJobs(ports);
  await abandonFailedRebuild(ports);

  // Runs after the archiver's deliveries and on a timer. After the aggregator's, its fsync would delay live updates.
  const checkpoint = async (): Promise<void> => {
    const positions = { aggregator: aggregator.position, archiver: archiver.position, ...forwarder.checkpoint };
    await results.sync();
    await readings.checkpoint(positions);
    await readings.trim(Math.min(...Object.values(positions)));
  };
  /** Where the last results end that the aggregator has put on the log. */
  let resultsEnd = 0;
  const putResults = async (records: readonly OutgoingRecord[]): Promise<void> => {
    await readings.putAtOnce(records);
    resultsEnd = readings.end;
  };
  const aggregatorPorts = { ...ports, memory: new Memory(), readings: { put: putResults } };
  /** Each formula of a chain sends its results round once more. */
  const drainAggregator = async (): Promise<void> => {
    await aggregator.reach(readings.end);
    for (let round = 0; round <= FORMULA_LIMITS.chain; round++) await aggregator.reach(resultsEnd);
  };
  const aggregator: Consumer = new Consumer(readings, readings.position('aggregator'), {
    handle: (records) => aggregatorThread?.aggregate(aggregatorPorts, records) ?? aggregate(aggregatorPorts, records),
    deliveryBytes: 4 * MIB,
    window: 0,
    onError,
  });
  const archiver: Consumer = new Consumer(readings, readings.position('archiver'), {
    handle: (records) => archiverThread.archive(ports, records),
    deliveryBytes: 2 * MIB,
    window: MINUTE,
    onProgress: checkpoint,
    onError,
  });
  // No socket outlives the process, so earlier results are for nobody.
  const broadcaster = new Consumer(results, results.end, {
    handle: (records) => broadcast(ports, records),
    deliveryBytes: 4 * MIB,
    window: 0,
    onError,
  });
  // Every consumer of the readings must be here and in `checkpoint`, or the log would be trimmed before it has read them.
  const readers = [aggregator, archiver];
  readings.admit = () => reach(readings.end - MAX_BACKLOG, readers);

  let deletionsEnd = 0;
  readings.on('grew', (records) => {
    if (records.some(({ data }) => asParcel(data).records.some(holdsOnlyDeletions))) deletionsEnd = readings.end;
  });

  const tidy = async (): Promise<void> => {
    await checkpoint();
    await results.trim(Math.min(broadcaster.position, results.end - RESULTS_KEPT.bytes), now() - RESULTS_KEPT.age);
    await table.dropExpired(now());
  };
  let tidying = Promise.resolve();
  const tidyInTurn = (): Promise<void> => (tidying = tidying.then(tidy).catch(onError));
  const timer = setInterval(tidyInTurn, MINUTE / 6).unref();

  // After a crash, the log holds acknowledged readings that no answer has yet.
  await ports.backlog.drain('all').catch((error: unknown) => {
    options.onNotice(`answers may lack readings that were accepted earlier and are still waiting. ${messageOf(error)}`);
  });
  const unfinished = await resumeEdits(ports, options.isServing ? 0 : MINUTE);
  if (unfinished.length > 0) options.onNotice(`finishing ${counted(unfinished.length, 'edit')} that a stop cut short.`);
  // A server must take readings meanwhile, but a command would answer from half an edit.
  if (!options.isServing) {
    await finishEdits(await withSettings(ports), unfinished).catch((error: unknown) => {
      options.onNotice(`an edit is still unfinished. ${messageOf(error)}`);
    });
  }
  // A command would be gone before the backfill has ended.
  if (options.isServing) await withSettings(ports).then(resumeBackfill).catch(onError);
  else if (options.use !== 'write' && isPending(await readFormulas(ports)))
    options.onNotice(
      'the last change of formulas does not cover all history yet. Apply them again, or run "windrow serve".',
    );
  // A server begins with a daily job.
  const { marks, scrubbed = 0 } = (await withSettings(ports)).config.removals ?? NO_REMOVALS;
  if (!options.isServing && scrubbed < marks.length) {
    const subject = describeForgotten(marks[scrubbed]!);
    options.onNotice(
      `the forgetting of ${subject} is unfinished, so the lake may still show it. "windrow daily" finishes it.`,
    );
  }

  return {
    ...ports,
    folder,
    forwarder,
    clockLead: () => clock.lead(),
    failing(): Part[] {
      const workers = { aggregator, archiver, broadcaster, alerter };
      const failing = (Object.keys(workers) as (keyof typeof workers)[]).filter((name) => workers[name].isFailing);
      return clock.isInDoubt() ? [...failing, 'clock'] : failing;
    },
    decodeOnThread: (raw) => decoderThreads.decode(raw),
    backlogBytes: () => ({
      aggregator: readings.end - aggregator.position,
      archiver: readings.end - archiver.position,
    }),
    hasUnarchivedDeletions: () => archiver.position < deletionsEnd,
    crowding(): Promise<void> | undefined {
      const least = readings.end - MAX_BACKLOG / 2;
      return readers.some(({ position }) => position < least) ? reach(least, readers) : undefined;
    },
    async close(): Promise<void> {
      clearInterval(timer);
      await Promise.all([queue.stop(), sql.close(), forwarder.close()]);
      // Whatever fails here is still in the log, and onError has been told.
      await ports.backlog.drain('all').catch(() => undefined);
      await alerter.close();
      await Promise.all([...readers, broadcaster].map((consumer) => consumer.stop()));
      const threads = [jobThreads, archiverThread, decoderThreads, aggregatorThread];
      await Promise.all([tidyInTurn(), ...threads.map((each) => each?.close())]);
      // The state's database closes last, since its lock keeps other processes out of the whole folder.
      results.close();
      await database.close();
    },
  };
}

async function reach(position: number, consumers: readonly Consumer[]): Promise<void> {
  await Promise.all(consumers.map((consumer) => consumer.reach(position)));
}
