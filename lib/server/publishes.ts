// Takes in what an MQTT client publishes.
import { authorizeSite, type Caller } from '../auth/access.ts';
import { sum } from '../core/collections.ts';
import { quote, WindrowError } from '../core/errors.ts';
import type { OutgoingRecord } from '../core/ports.ts';
import { INPUT_LIMITS } from '../input/limits.ts';
import { pack } from '../input/packed.ts';
import { type Relayed, relayedRecord } from '../input/relayed.ts';
import type { Ledger, Send } from './ledger.ts';
import type { ApiPorts } from './route.ts';
import { decodeSend } from './sends.ts';

export type Publish = Omit<Relayed, 'rejected'>;

function sendOf(ports: ApiPorts, caller: Caller, { payload, origin }: Publish): Send {
  try {
    const send = decodeSend(ports, caller, payload, origin);
    for (const { site } of send.devices) authorizeSite(caller, site);
    return send;
  } catch (error) {
    if (!(error instanceof WindrowError)) throw error;
    return {
      devices: [],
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
function sendsOf(ports: ApiPorts, caller: Caller, publishes: readonly Publish[]): { sends: Send[]; until: number } {
  const now = ports.host.now();
  const taken = new Map<string, number>();
  const sends = publishes.map(({ payload, origin }) => {
    const arrivedAt = (taken.get(origin.topic) ?? now - 1) + 1;
    const send = sendOf(ports, caller, { payload, origin: { ...origin, arrivedAt } });
    if (send.usesArrival) taken.set(origin.topic, arrivedAt);
    return send;
  });
  return { sends, until: Math.max(0, ...taken.values()) };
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
  const reasons: string[] = [];
  const { sends, until } = sendsOf(ports, caller, publishes);
  const records = sends.flatMap(({ devices, receipt }, index): OutgoingRecord[] => {
    const good = devices.flatMap(pack);
    if (receipt.rejectedCount === 0) return good;
    const publish = publishes[index]!;
    const rejected = receipt.rejected.map(({ message, reason }) => ({
      message,
      reason: `on ${quote(publish.origin.topic)}: ${reason}`,
    }));
    reasons.unshift(rejected[0]!.reason);
    const payload = publish.payload.subarray(0, INPUT_LIMITS.rejectedMqttBytes);
    if (payload.length < publish.payload.length) {
      rejected.push({ message: 1, reason: `only the first ${payload.length} bytes of the payload are kept` });
    }
    return [...good, { key: 'rejected', data: relayedRecord({ ...publish, payload, rejected }) }];
  });
  if (records.length > 0) await ports.readings.put(records);
  const refused = sum(sends.map(({ receipt }) => receipt.rejectedCount));
  if (refused > 0) await ledger.noteRefusal(caller, refused, reasons);
  await Promise.all(sends.map((send) => ledger.noteSend(caller, send, 'mqtt')));
  // The client's next message must not get a time that is taken. The bound is for a clock that steps back.
  for (let waits = 0; ports.host.now() <= until && waits <= publishes.length; waits++) await ports.host.sleep(2);
}
