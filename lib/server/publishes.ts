// Takes in what an MQTT client publishes.
import type { Caller } from '../auth/access.ts';
import { Refused } from '../auth/refusals.ts';
import { sum } from '../core/collections.ts';
import { quote, WindrowError } from '../core/errors.ts';
import type { OutgoingRecord, Stream } from '../core/ports.ts';
import type { Refusal } from '../core/wire/tokens.ts';
import { INPUT_LIMITS } from '../input/limits.ts';
import { type Relayed, relayedRecord } from '../input/relayed.ts';
import type { Decode, RawSend, Send } from './decode-send.ts';
import type { Ledger } from './ledger.ts';
import type { ApiPorts } from './route.ts';
import { authorizeSend, rawSend, runIntake } from './sends.ts';
import { withEntry } from './with-entry.ts';

export type Publish = Omit<Relayed, 'rejected'>;

async function sendOf(decode: Decode, caller: Caller, raw: RawSend): Promise<Send> {
  try {
    const send = await decode(raw);
    authorizeSend(caller, send);
    return send;
  } catch (error) {
    if (!(error instanceof WindrowError)) throw error;
    return {
      puts: [],
      refusals: [{ reason: error.message, ...(error instanceof Refused && error.sender) }],
      remarks: [],
      deviceTimed: [],
      replaced: 0,
      usesArrival: false,
      receipt: { accepted: 0, rejectedCount: 1, rejected: [{ message: 1, reason: error.message }] },
    };
  }
}

/**
 * Decodes a client's messages. Untimed ones that arrive on a topic in one millisecond, as a queue's do, would replace
 * each other. So they are set a millisecond apart, and `until` is the last time that was given out.
 */
async function sendsOf(
  decode: Decode,
  caller: Caller,
  raws: readonly RawSend[],
): Promise<{ sends: Send[]; until: number }> {
  const taken = new Map<string | undefined, number>();
  const sends: Send[] = [];
  for (const raw of raws) {
    const { context } = raw;
    const arrivedAt = (taken.get(context.topic) ?? context.arrivedAt - 1) + 1;
    const send = await sendOf(decode, caller, { ...raw, context: { ...context, arrivedAt } });
    if (send.usesArrival) taken.set(context.topic, arrivedAt);
    sends.push(send);
  }
  return { sends, until: Math.max(0, ...taken.values()) };
}

/** The record that keeps a bad message among the rejected, and the first of its reasons. */
function keptRecord(publish: Publish, { receipt, refusals }: Send): { record: OutgoingRecord; refusal: Refusal } {
  const rejected = receipt.rejected.map(({ message, reason }) => ({
    message,
    reason: `on ${quote(publish.origin.topic)}: ${reason}`,
  }));
  const payload = publish.payload.subarray(0, INPUT_LIMITS.rejectedMqttBytes);
  if (payload.length < publish.payload.length) {
    rejected.push({ message: 1, reason: `only the first ${payload.length} bytes of the payload are kept` });
  }
  const data = relayedRecord({ ...publish, payload, rejected });
  // Where the message names no device, the client's own name is the best clue.
  const refusal = { device: publish.origin.device, ...refusals[0], reason: rejected[0]!.reason };
  return { record: { key: 'rejected', data }, refusal };
}

/** Stores the messages in one put, and so with one sync. A large message's further pieces each begin a new put. */
async function store(readings: Stream, sends: readonly Send[], kept: readonly OutgoingRecord[]): Promise<void> {
  const waiting = [...kept];
  for (const { puts } of sends) {
    let isFirst = true;
    for (const records of puts) {
      if (!isFirst) await readings.put(waiting.splice(0));
      for (const record of records) waiting.push(record);
      isFirst = false;
    }
  }
  if (waiting.length > 0) await readings.put(waiting);
}

/**
 * Resolves once every message is durable. MQTT cannot tell a sender what was wrong, and one that got no acknowledgement
 * would send the same message for ever. So a bad message is kept among the rejected records.
 */
export async function takePublishes(
  ports: ApiPorts,
  ledger: Ledger,
  caller: Caller,
  publishes: readonly Publish[],
): Promise<void> {
  const arrivedAt = ports.host.now();
  const raws = publishes.map(({ payload, origin }) => rawSend(ports, caller, payload, { ...origin, arrivedAt }));
  const until = await runIntake(ports, caller, raws, async (decode) => {
    const { sends, until } = await sendsOf(decode, caller, raws);
    const kept = sends.flatMap((send, index) =>
      send.receipt.rejectedCount > 0 ? keptRecord(publishes[index]!, send) : [],
    );
    await ledger.noteClashes(caller, sends);
    const records = kept.map(({ record }) => record);
    await withEntry(ports, caller, sends, undefined, () => store(ports.readings, sends, records));
    const refused = sum(sends.map(({ receipt }) => receipt.rejectedCount));
    const refusals = kept.map(({ refusal }) => refusal).reverse();
    if (refused > 0) await ledger.noteRefusal(caller, refused, refusals, { isKept: true });
    await Promise.all(sends.map((send) => ledger.noteSend(caller, send, 'mqtt')));
    return until;
  });
  // The client's next message must not get a time that is taken. The bound is for a clock that steps back.
  for (let waits = 0; ports.host.now() <= until && waits <= publishes.length; waits++) await ports.host.sleep(2);
}
