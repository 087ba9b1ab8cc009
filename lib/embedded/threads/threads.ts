// Runs large sends, deliveries and job tasks on threads, as Lambdas run beside each other. They then use more than one
// core, and do not hold up the API or the running averages.

import { once } from 'node:events';
import { MessageChannel, type MessagePort, Worker, type WorkerOptions } from 'node:worker_threads';
import { sum } from '../../core/collections.ts';
import type { Ports, StreamRecord } from '../../core/ports.ts';
import { MINUTE } from '../../core/time/time.ts';
import type { TaskWork } from '../../jobs/messages.ts';
import type { RawSend, Send } from '../../server/decode-send.ts';
import { overlayIn } from '../../setup/settings.ts';
import { aggregate } from '../../streams/aggregate.ts';
import { archive } from '../../streams/archive.ts';
import { builtFile } from '../built-file.ts';
import { type LentPorts, lendPorts } from './lent-ports.ts';
import {
  type Answer,
  type Delivery,
  type JoinedSend,
  joinRecords,
  outcomeOf,
  splitSend,
  type ThreadSetup,
  type ToThread,
} from './thread-messages.ts';

const ENTRY = builtFile('bin/thread.js');
/** About the memory of the jobs function on AWS. A limit also makes V8 collect garbage sooner as the heap nears it. */
const OLD_HEAP_MEGABYTES = 1_800;
/** Smaller work finishes sooner without a thread, which takes time to start. */
const WORTH_A_THREAD = { readingsOfStep: 300_000, bytesOfDelivery: 500_000 };
/** A delivery of this size would take the aggregator some tens of milliseconds, for which every sender would wait. */
const BYTES_TO_AGGREGATE_ON_A_THREAD = 2 ** 16;
/** How long an idle thread is kept. It is longer than the archiver's wait between deliveries. */
const IDLE_LIMIT = 2 * MINUTE;

const bytesOf = (records: readonly StreamRecord[]): number => sum(records.map(({ data }) => data.length));

export class Threads {
  readonly #options: WorkerOptions;
  readonly #idle = new Map<Worker, NodeJS.Timeout>();

  /** @param youngHeapMegabytes a larger young heap is faster, but its memory is held for as long as a thread lives */
  constructor(setup: ThreadSetup, youngHeapMegabytes: number) {
    this.#options = {
      workerData: setup,
      resourceLimits: { maxOldGenerationSizeMb: OLD_HEAP_MEGABYTES, maxYoungGenerationSizeMb: youngHeapMegabytes },
    };
  }

  /**
   * Implements `JobPorts.offload`: runs a task on a thread, or returns undefined if its step is too small. Only the
   * daily job's steps state their number of readings, so no other job is offloaded.
   */
  offload(message: TaskWork, task: unknown, config: Ports['config']): Promise<unknown> | undefined {
    return (message.stage.readings ?? 0) >= WORTH_A_THREAD.readingsOfStep
      ? this.#run({ message, task, overlay: overlayIn(config) })
      : undefined;
  }

  archive(ports: LentPorts & Parameters<typeof archive>[0], records: readonly StreamRecord[]): Promise<unknown> {
    const isLarge = bytesOf(records) >= WORTH_A_THREAD.bytesOfDelivery;
    return isLarge ? this.#deliver('archiver', ports, records) : archive(ports, records);
  }

  aggregate(ports: Parameters<typeof aggregate>[0], records: readonly StreamRecord[]): Promise<unknown> {
    const isLarge = bytesOf(records) >= BYTES_TO_AGGREGATE_ON_A_THREAD;
    return isLarge ? this.#deliver('aggregator', ports, records) : aggregate(ports, records);
  }

  async decode(raw: RawSend): Promise<Send> {
    return splitSend((await this.#run({ decode: raw })) as JoinedSend);
  }

  /** To be called once nothing is running. */
  async close(): Promise<void> {
    await Promise.all([...this.#idle.keys()].map((thread) => this.#retire(thread)));
  }

  #deliver(
    to: Delivery['to'],
    ports: LentPorts & Pick<Ports, 'host'>,
    records: readonly StreamRecord[],
  ): Promise<unknown> {
    const { port1, port2: channel } = new MessageChannel();
    lendPorts(ports, port1);
    const delivery = { to, records: joinRecords(records), channel, now: ports.host.now() };
    return this.#run(delivery, [channel]).finally(() => port1.close());
  }

  async #run(request: ToThread, transferred: MessagePort[] = []): Promise<unknown> {
    const thread = this.#take();
    thread.postMessage(request, transferred);
    // Rejects if the thread dies, which is then not used again.
    const [answer] = (await once(thread, 'message')) as [Answer];
    const hasStopped = thread.threadId < 0;
    if (!hasStopped) {
      this.#idle.set(
        thread,
        setTimeout(() => this.#retire(thread), IDLE_LIMIT),
      );
    }
    return outcomeOf(answer);
  }

  #take(): Worker {
    const [thread = this.#start()] = this.#idle.keys();
    this.#forget(thread);
    return thread;
  }

  #start(): Worker {
    const thread = new Worker(ENTRY, this.#options);
    // An idle thread can die too, of what a failed delivery left running. Unheard, its error would end the process.
    thread.on('error', () => this.#forget(thread));
    thread.on('exit', (code) => thread.emit('error', new Error(`A thread stopped with the exit code ${code}.`)));
    return thread;
  }

  #forget(thread: Worker): void {
    clearTimeout(this.#idle.get(thread));
    this.#idle.delete(thread);
  }

  async #retire(thread: Worker): Promise<void> {
    this.#forget(thread);
    await thread.terminate();
  }
}
