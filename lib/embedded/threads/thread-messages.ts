// What passes between the main thread and the others. Records go in one buffer, since cloning thousands of small ones
// would block the main thread.
import type { MessagePort } from 'node:worker_threads';
import { chunk } from '../../core/collections.ts';
import type { Config } from '../../core/config/config.ts';
import { type ErrorCode, messageOf, PlanOutdated, WindrowError } from '../../core/errors.ts';
import type { OutgoingRecord, StreamRecord } from '../../core/ports.ts';
import { ByteReader, ByteWriter } from '../../core/storage/bytes.ts';
import type { TaskWork } from '../../jobs/messages.ts';
import type { RawSend, Send } from '../../server/decode-send.ts';
import type { Overlay } from '../../setup/overlay.ts';

export interface ThreadSetup {
  readonly config: Config;
  readonly root: string;
  readonly scratch: string;
  /** Whether its work should give way to requests and running averages, when the cores are too few for all. */
  readonly givesWay?: boolean | undefined;
}

export interface Delivery {
  readonly to: 'aggregator' | 'archiver';
  readonly records: Uint8Array;
  /** Leads to the stores of the main thread. */
  readonly channel: MessagePort;
  /** The main thread's time, which differs from the system's just after that has jumped. */
  readonly now: number;
}

export type ToThread =
  { message: TaskWork; task: unknown; overlay: Overlay | undefined } | Delivery | { decode: RawSend };

/** An error loses its class on the way between threads, so `kind` has a WindrowError's code, or says PlanOutdated. */
export type Answer = { outcome: unknown } | { error: unknown; kind: ErrorCode | 'outdated' | undefined };

export async function answerOf(work: () => unknown): Promise<Answer> {
  try {
    return { outcome: await work() };
  } catch (error) {
    const code = error instanceof WindrowError ? error.code : undefined;
    return { error, kind: error instanceof PlanOutdated ? 'outdated' : code };
  }
}

export function outcomeOf(answer: Answer): unknown {
  if ('outcome' in answer) return answer.outcome;
  const { error, kind } = answer;
  if (kind === 'outdated') throw new PlanOutdated(messageOf(error));
  if (!kind || !(error instanceof Error)) throw error;
  throw Object.assign(new WindrowError(kind, error.message, { cause: error.cause }), { stack: error.stack });
}

export function joinRecords(records: readonly StreamRecord[]): Uint8Array {
  const writer = new ByteWriter();
  return writer
    .list(records, ({ data, arrivedAt, sequence }) => writer.blob(data).natural(arrivedAt).text(sequence))
    .bytes();
}

export function splitRecords(joined: Uint8Array): StreamRecord[] {
  const reader = new ByteReader(joined);
  return reader.list(() => ({ data: reader.blob(), arrivedAt: reader.natural(), sequence: reader.text() }));
}

/** A large send is stored in puts of this size, between which other senders are served. */
const PUT_BYTES = 2 ** 18;
/** The fixed cost of storing a record, as the number of bytes that take as long. */
const RECORD_OVERHEAD = 256;

/** A send whose records are all in one buffer. */
export type JoinedSend = Omit<Send, 'puts'> & { readonly puts: Uint8Array };

export function joinSend(send: Send): JoinedSend {
  const writer = new ByteWriter();
  for (const records of chunk([...send.puts].flat(), PUT_BYTES, ({ data }) => data.length + RECORD_OVERHEAD))
    writer.list(records, ({ key, data }) => writer.text(key).blob(data));
  return { ...send, puts: writer.bytes() };
}

/** Reads each put's records only when they are asked for, so that the main thread is never held for long. */
export function splitSend(send: JoinedSend): Send {
  function* puts(): Generator<OutgoingRecord[]> {
    const reader = new ByteReader(send.puts);
    while (!reader.done) yield reader.list(() => ({ key: reader.text(), data: reader.blob() }));
  }
  return { ...send, puts: { [Symbol.iterator]: puts } };
}
