// Turns a request or an MQTT message into stream records. It needs only the configuration, so it can run on a thread.
import { sum } from '../core/collections.ts';
import { type Config, MAX_FUTURE_SKEW } from '../core/config/config.ts';
import { WindrowError } from '../core/errors.ts';
import { FORWARD_LIMITS } from '../core/limits.ts';
import type { OutgoingRecord } from '../core/ports.ts';
import { DELETED } from '../core/readings/deletions.ts';
import type { DeviceId } from '../core/readings/names.ts';
import type { Order } from '../core/readings/order.ts';
import { type DeviceReadings, ReadingSet, type Row } from '../core/readings/reading-set.ts';
import { forgottenUpTo, withoutRemoved } from '../core/readings/removals.ts';
import { inScope } from '../core/readings/selection.ts';
import { countReadings } from '../core/readings/series.ts';
import { formatTime } from '../core/time/time.ts';
import type { RefusedSeries } from '../core/wire/forwarding.ts';
import type { Receipt } from '../core/wire/receipt.ts';
import type { Refusal } from '../core/wire/tokens.ts';
import { pack } from '../input/packed.ts';
import { type SendContext, SendDecoder } from '../input/records.ts';
import type { Overlay } from '../setup/overlay.ts';
import { type Logged, loggedAmong } from './logged-readings.ts';
import { siftParcel } from './sift-parcel.ts';

/** One request or MQTT message, as it came. */
export interface RawSend {
  readonly data: Uint8Array;
  readonly context: Pick<SendContext, 'site' | 'device' | 'topic' | 'precision' | 'arrivedAt'>;
  readonly order: Order;
  /** The sites of its token, if that is limited to some. */
  readonly sites: string[] | undefined;
  /** How far the system's clock has jumped ahead of `arrivedAt`. It may prove right, so its times are accepted too. */
  readonly clockLead?: number | undefined;
  readonly resultNames?: Config['resultNames'];
  /** The settings, for a thread, which has only the file's configuration. */
  readonly overlay?: Overlay | undefined;
  /** Whether all its readings go into the log of changes. */
  readonly isUpload?: boolean;
  /** Set if another Windrow has forwarded it. Its path is kept only by a server that forwards in turn. */
  readonly parcel?: { readonly keepsPath: boolean };
}

/** One request or MQTT message, decoded. */
export interface Send {
  readonly receipt: Receipt;
  /** Its records, in the groups in which they go on the stream. */
  readonly puts: Iterable<readonly OutgoingRecord[]>;
  /** What the log of changes must have before they do. */
  readonly logged?: Logged | undefined;
  /** A device that it has readings for, at a site that is not its token's. */
  readonly forbidden?: DeviceId | undefined;
  /** The receipt's rejections, in the same order, with their devices. */
  readonly refusals: readonly Refusal[];
  /** Why values were passed over that the sender probably meant as readings. They are no error. */
  readonly remarks: readonly Refusal[];
  /** The first rows that devices timed with their own clocks. */
  readonly deviceTimed: readonly Row[];
  /** One of its readings, to show beside its token. */
  readonly example?: { site: string; device: string; metric: string; time: number; value: number } | undefined;
  /** How many of the values that collided differed from the one that replaced them, and so are lost. */
  readonly replaced: number;
  /** Whether any reading has no time of its own. */
  readonly usesArrival: boolean;
  /** Of a parcel, the first series that had readings refused. */
  readonly refused?: RefusedSeries[];
}

export type Decode = (raw: RawSend) => Send | Promise<Send>;

/** The work of decoding some sends and storing them. Whoever runs it chooses where they are decoded. */
export type Intake<Result> = (decode: Decode) => Promise<Result>;

const readingsIn = (devices: readonly DeviceReadings[]): number =>
  sum(devices.map(({ series }) => countReadings(series)));

function exampleOf({ site, device, series }: DeviceReadings): Send['example'] {
  const found = series.find(({ values }) => values.at(-1) !== DELETED);
  return found && { site, device, metric: found.metric, time: found.times.at(-1)!, value: found.values.at(-1)! };
}

function decodeParcel(config: Config, { data, sites, context, parcel }: RawSend): Send {
  const { accepted, records, refused } = siftParcel(data, { config, sites, arrivedAt: context.arrivedAt, ...parcel });
  const listed = refused.slice(0, FORWARD_LIMITS.listed);
  return {
    receipt: {
      accepted: readingsIn(accepted),
      rejectedCount: sum(refused.map(({ count }) => count)),
      rejected: [],
    },
    puts: records.length > 0 ? [records] : [],
    logged: loggedAmong(config, accepted, false),
    refused: listed,
    refusals: listed.map(({ reason, site, device }) => ({ reason, site, device })),
    remarks: [],
    deviceTimed: [],
    example: accepted[0] && exampleOf(accepted[0]),
    replaced: 0,
    usesArrival: false,
  };
}

/** A device whose clock is slow would otherwise lose its new readings in silence. */
function remarksOnForgotten(config: Config, sent: readonly DeviceReadings[]): Refusal[] {
  for (const { site, device, series } of config.removals ? sent : []) {
    const upTo = forgottenUpTo(config, { site, device });
    if (upTo < 0 || series.every(({ orders }) => orders.every(({ sentAt }) => sentAt > upTo))) continue;
    return [{ site, device, reason: `sentAt is not after ${formatTime(upTo)}, up to which the device is forgotten` }];
  }
  return [];
}

/** @throws WindrowError if it must be refused whole */
export function decodeSend(configured: Config, raw: RawSend): Send {
  const { data, context, order, sites, clockLead, resultNames, overlay, isUpload = false } = raw;
  const maxFutureSkew = Math.min(configured.maxFutureSkew + (clockLead ?? 0), MAX_FUTURE_SKEW);
  const config =
    clockLead || resultNames || overlay ? { ...configured, ...overlay, maxFutureSkew, resultNames } : configured;
  if (raw.parcel) return decodeParcel(config, raw);
  const readings = new ReadingSet();
  const decoder = new SendDecoder(readings, order).read(data, { config, ...context });
  const { overLimit, commands, rejectedCount, rejected, passed } = decoder;
  if (overLimit) throw new WindrowError('too-large', `No reading of the request was accepted: ${overLimit}.`);
  if (commands.length > 0) {
    throw new WindrowError('invalid', 'Commands belong on the readings stream. Over HTTP, use GET /v1/report.');
  }
  const repeats = { duplicates: 0, corrections: 0 };
  const sent = readings.devices(repeats);
  // What is forgotten is accepted, as any retry is, and loses as an older correction would.
  const devices = withoutRemoved(config, sent);
  const receipt: Receipt = { accepted: readings.size, rejectedCount, rejected };
  const forgotten = devices === sent ? 0 : readingsIn(sent) - readingsIn(devices);
  if (forgotten > 0) receipt.forgotten = forgotten;
  if (passed.skipped > 0) receipt.skipped = passed.skipped;
  if (passed.rounded > 0) receipt.rounded = passed.rounded;
  const usesArrival = devices.some(({ series }) => series.some(({ times }) => times.at(-1) === context.arrivedAt));
  // A repeat of a time that the sender wrote to the millisecond is a correction, and no collision.
  const { duplicates, corrections } = decoder.hadLines || usesArrival ? repeats : { duplicates: 0, corrections: 0 };
  if (duplicates + corrections > 0) receipt.collided = duplicates + corrections;
  const forbidden = sent.find(({ site }) => !inScope(sites, site));
  return {
    receipt,
    puts: devices.length > 0 ? [devices.flatMap(pack)] : [],
    logged: loggedAmong(config, devices, isUpload),
    forbidden: forbidden && { site: forbidden.site, device: forbidden.device },
    refusals: rejected.map((rejection) => ({ reason: rejection.reason, ...decoder.senderOf(rejection) })),
    remarks: [...decoder.remarks, ...remarksOnForgotten(config, sent)],
    deviceTimed: decoder.deviceTimed,
    example: devices[0] && exampleOf(devices[0]),
    replaced: corrections,
    usesArrival,
  };
}
