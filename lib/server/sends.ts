// A send is one request or MQTT message with readings. This is its way to the stream, whatever the protocol.
import { authorizeSite, type Caller } from '../auth/access.ts';
import { WindrowError } from '../core/errors.ts';
import { createStamper } from '../core/order.ts';
import { ReadingSet } from '../core/reading-set.ts';
import type { Receipt } from '../core/wire/receipt.ts';
import { pack } from '../input/packed.ts';
import { type SendContext, SendDecoder } from '../input/records.ts';
import type { Protocol, Send } from './ledger.ts';
import type { ApiPorts, Call } from './route.ts';

/** The error for a request in which every reading was rejected. The answer includes its receipt. */
export class RejectedReadings extends WindrowError {
  readonly receipt: Receipt;

  constructor(receipt: Receipt) {
    const { message, reason } = receipt.rejected[0]!;
    super('invalid', `No reading was accepted. In message ${message}, ${reason}.`);
    this.receipt = receipt;
  }
}

const stamp = createStamper(() => Date.now());

/** @throws WindrowError if it must be refused whole */
export function decodeSend(
  { config, host }: Pick<ApiPorts, 'config' | 'host'>,
  { name, sites }: Caller,
  data: Uint8Array,
  { site, device, topic, precision, arrivedAt = host.now() }: Partial<SendContext>,
): Send {
  const readings = new ReadingSet();
  const origin = { site: site ?? (sites?.length === 1 ? sites[0] : undefined), device: device ?? name, topic };
  const decoder = new SendDecoder(readings, stamp()).read(data, { config, arrivedAt, precision, ...origin });
  const { overLimit, commands, rejectedCount, rejected, passed } = decoder;
  if (overLimit) throw new WindrowError('too-large', `No reading of the request was accepted: ${overLimit}.`);
  if (commands.length > 0) {
    throw new WindrowError('invalid', 'Commands belong on the readings stream. Over HTTP, use GET /v1/report.');
  }
  const repeats = { duplicates: 0, corrections: 0 };
  const devices = readings.devices(repeats);
  const receipt: Receipt = { accepted: readings.size, rejectedCount, rejected };
  if (passed.skipped > 0) receipt.skipped = passed.skipped;
  if (passed.rounded > 0) receipt.rounded = passed.rounded;
  const usesArrival = devices.some(({ series }) => series.some(({ times }) => times.at(-1) === arrivedAt));
  // A repeat of a time that the sender wrote to the millisecond is a correction, and no collision.
  const { duplicates, corrections } = decoder.hadLines || usesArrival ? repeats : { duplicates: 0, corrections: 0 };
  if (duplicates + corrections > 0) receipt.collided = duplicates + corrections;
  return { receipt, devices, replaced: corrections, usesArrival };
}

/**
 * Resolves once a request's good readings are durable.
 * @throws RejectedReadings if it has only bad ones, or another WindrowError if any is for a site that is not the token's
 */
export async function takeSend({ ports, caller, ledger }: Call, send: Send, protocol: Protocol): Promise<void> {
  const { receipt, devices } = send;
  const reasons = receipt.rejected.map(({ reason }) => reason);
  if (receipt.rejectedCount > 0) await ledger.noteRefusal(caller, receipt.rejectedCount, reasons);
  if (receipt.accepted === 0 && receipt.rejectedCount > 0) throw new RejectedReadings(receipt);
  for (const { site } of devices) authorizeSite(caller, site);
  if (devices.length > 0) await ports.readings.put(devices.flatMap(pack));
  await ledger.noteSend(caller, send, protocol);
}
