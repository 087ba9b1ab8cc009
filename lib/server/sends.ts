// A send is one request or MQTT message with readings. This is its way to the stream, whatever the protocol.
import { authorizeSite, type Caller, defaultDevice } from '../auth/access.ts';
import { WindrowError } from '../core/errors.ts';
import { createStamper } from '../core/readings/order.ts';
import type { ParcelReceipt } from '../core/wire/forwarding.ts';
import type { Receipt } from '../core/wire/receipt.ts';
import { recentResultNames } from '../formulas/stored.ts';
import { overlayIn, withRecentSettings } from '../setup/settings.ts';
import { readBody } from './body.ts';
import { decodeSend, type Intake, type RawSend, type Send } from './decode-send.ts';
import type { Protocol } from './ledger.ts';
import type { ApiPorts, Call } from './route.ts';
import { type Effects, forecastOf, type Upload, withEntry } from './with-entry.ts';

/** The error for a request in which every reading was rejected. The answer includes its receipt. */
export class RejectedReadings extends WindrowError {
  readonly receipt: Receipt;

  constructor(receipt: Receipt) {
    const { message, reason } = receipt.rejected[0]!;
    super('invalid', `No reading was accepted. In message ${message}, ${reason}.`);
    this.receipt = receipt;
  }
}

const stamp = createStamper();

/** Gives a send its order. Call it on arrival, so that a send which waits cannot replace a later correction. */
export function rawSend({ clockLead }: ApiPorts, caller: Caller, data: Uint8Array, given: RawSend['context']): RawSend {
  const { sites } = caller;
  const site = given.site ?? (sites?.length === 1 ? sites[0] : undefined);
  return {
    data,
    context: { ...given, site, device: given.device ?? defaultDevice(caller) },
    order: stamp(given.arrivedAt),
    sites,
    clockLead: clockLead?.(),
  };
}

/** Runs an intake at once, unless the server makes it wait for a turn. */
export async function runIntake<Result>(
  ports: ApiPorts,
  caller: Caller,
  sends: readonly RawSend[],
  intake: Intake<Result>,
): Promise<Result> {
  const { config, offloadSends } = await withRecentSettings(ports);
  const resultNames = await recentResultNames(ports);
  const overlay = overlayIn(config);
  const informed: Intake<Result> = (decode) => intake((raw) => decode({ ...raw, resultNames, overlay }));
  return offloadSends?.(caller, sends, informed) ?? informed((raw) => decodeSend(config, raw));
}

/** @throws WindrowError `forbidden` if any of a send is beyond its token's sites or role */
export function authorizeSend(caller: Caller, { forbidden, logged }: Send): void {
  authorizeSite(caller, forbidden?.site, forbidden?.device);
  if (logged?.hasDeletions && caller.role === 'send')
    throw new WindrowError('forbidden', 'A deletion needs a token with the role write, and yours has send.');
}

async function store(
  { ports, caller, ledger }: Call,
  send: Send,
  protocol: Protocol,
  upload?: Upload,
): Promise<Effects> {
  await ledger.noteClashes(caller, [send]);
  const effects = await withEntry(ports, caller, [send], upload, async () => {
    for (const records of send.puts) await ports.readings.put(records);
  });
  await ledger.noteSend(caller, send, protocol);
  return effects;
}

interface RequestOptions extends Omit<RawSend['context'], 'arrivedAt'> {
  /** Whether one bad reading keeps the good ones from being stored. */
  readonly allOrNothing?: boolean;
  readonly upload?: Upload | undefined;
}

/**
 * Resolves once a request's good readings are durable.
 * @throws RejectedReadings if it has only bad ones, or another WindrowError if any is for a site that is not the token's
 */
export async function takeRequest(
  call: Call,
  protocol: Protocol,
  { allOrNothing, upload, ...context }: RequestOptions,
): Promise<Receipt> {
  const { ports, caller, request, ledger } = call;
  const body = await readBody(request);
  const raw = { ...rawSend(ports, caller, body, { ...context, arrivedAt: ports.host.now() }), isUpload: !!upload };
  return runIntake(ports, caller, [raw], async (decode) => {
    const send = await decode(raw);
    const { receipt } = send;
    if (upload?.dryRun) {
      authorizeSend(caller, send);
      return { ...receipt, ...(await forecastOf(ports, caller, send)) };
    }
    if (receipt.rejectedCount > 0) {
      await ledger.noteRefusal(caller, receipt.rejectedCount, send.refusals);
      if (allOrNothing || receipt.accepted === 0) throw new RejectedReadings({ ...receipt, accepted: 0 });
    }
    authorizeSend(caller, send);
    return { ...receipt, ...(await store(call, send, protocol, upload)) };
  });
}

/** Resolves once a parcel's good readings are durable. Its receipt lists the others, even if they are all. */
export async function takeParcel(call: Call): Promise<ParcelReceipt> {
  const { ports, caller, request, ledger } = call;
  const { forwarder, host } = ports;
  const parcel = { keepsPath: forwarder?.isOn ?? false };
  const raw = { ...rawSend(ports, caller, await readBody(request), { arrivedAt: host.now() }), parcel };
  return runIntake(ports, caller, [raw], async (decode) => {
    const send = await decode(raw);
    const { accepted, rejectedCount: refusedCount } = send.receipt;
    if (refusedCount > 0) await ledger.noteRefusal(caller, refusedCount, send.refusals);
    await store(call, send, 'http');
    return { accepted, refusedCount, refused: send.refused ?? [], server: forwarder?.id };
  });
}
