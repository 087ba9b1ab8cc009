// Turns a forwarded parcel into stream records. Its sender cannot mend a reading, so each is judged by itself, and one
// that is refused takes no other with it.
import { gunzipSync } from 'node:zlib';
import type { Config } from '../core/config/config.ts';
import { messageOf, quote, WindrowError } from '../core/errors.ts';
import { FORWARD_LIMITS } from '../core/limits.ts';
import type { OutgoingRecord } from '../core/ports.ts';
import type { DeviceId } from '../core/readings/names.ts';
import { type DeviceReadings, ReadingSet } from '../core/readings/reading-set.ts';
import { forgottenUpTo } from '../core/readings/removals.ts';
import { inScope, type Scope } from '../core/readings/selection.ts';
import { filterSeries, type Series } from '../core/readings/series.ts';
import { END_OF_TIME, formatTime, MINUTE } from '../core/time/time.ts';
import type { RefusedSeries } from '../core/wire/forwarding.ts';
import { timeProblem } from '../input/fields.ts';
import { brokenRule, FURTHEST_AHEAD, pack, unpack } from '../input/packed.ts';
import { encodeParcel, openParcel } from '../input/parcel.ts';

/** An edit's order is just after that of the reading it replaces, which may itself be as far ahead as is allowed. */
const ORDER_SLACK = MINUTE;

interface ParcelContext {
  readonly config: Config;
  /** Those of the sender's token. */
  readonly sites: Scope;
  readonly arrivedAt: number;
  readonly keepsPath?: boolean;
}

interface SiftedParcel {
  readonly accepted: DeviceReadings[];
  readonly records: OutgoingRecord[];
  readonly refused: RefusedSeries[];
}

function read(body: Uint8Array): { path: readonly string[]; devices: DeviceReadings[] } {
  try {
    const { path, records } = openParcel(gunzipSync(body, { maxOutputLength: FORWARD_LIMITS.parcelBytes }));
    const readings = new ReadingSet();
    // A time that is too far ahead is left to `reasonToRefuse`, since here it would fail the whole parcel.
    for (const record of records) readings.addDevice(unpack(record, { arrivedAt: END_OF_TIME - FURTHEST_AHEAD - 1 }));
    return { path, devices: readings.devices() };
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ERR_BUFFER_TOO_LARGE')
      throw new WindrowError(
        'too-large',
        `The parcel unpacks to over the limit of ${FORWARD_LIMITS.parcelBytes} bytes.`,
      );
    throw new WindrowError('invalid', `The body is not a gzipped parcel: ${messageOf(error).replace(/\.$/, '')}.`);
  }
}

function reasonToRefuse(
  { config, sites, arrivedAt }: ParcelContext,
  id: DeviceId,
  forgotten: number,
  series: Series,
  index: number,
): string | undefined {
  if (!inScope(sites, id.site)) return `the token is not for the site ${quote(id.site)}`;
  const { sentAt } = series.orders[index]!;
  if (sentAt <= forgotten) return `forgotten at the far end up to ${formatTime(forgotten)}`;
  const timeAhead = timeProblem(series.times[index]!, arrivedAt, config);
  if (timeAhead) return `a time ${timeAhead.text}`;
  const orderAhead = timeProblem(sentAt, arrivedAt + ORDER_SLACK, config);
  if (orderAhead) return `sentAt ${orderAhead.text}`;
  return brokenRule(id, series, index, config);
}

/** @throws WindrowError if the body is not a parcel */
export function siftParcel(body: Uint8Array, context: ParcelContext): SiftedParcel {
  const { path, devices } = read(body);
  const refused: RefusedSeries[] = [];
  const sift = ({ site, device }: DeviceId, series: Series): Series[] => {
    const id = { site, device };
    const forgotten = forgottenUpTo(context.config, id);
    const times: number[] = [];
    let reason: string | undefined;
    const kept = filterSeries(series, (index) => {
      const found = reasonToRefuse(context, id, forgotten, series, index);
      if (found) times.push(series.times[index]!);
      // The last reason is kept, since the earliest readings may only have expired, which nobody can mend.
      reason = found ?? reason;
      return !found;
    });
    if (reason) {
      const [first, last] = [formatTime(times[0]!), formatTime(times.at(-1)!)];
      refused.push({ ...id, metric: series.metric, count: times.length, first, last, reason });
    }
    return kept;
  };
  const accepted = devices
    .map((each) => ({ ...each, series: each.series.flatMap((series) => sift(each, series)) }))
    .filter(({ series }) => series.length > 0);
  const withPath = ({ key, data }: OutgoingRecord): OutgoingRecord => ({
    key,
    data: encodeParcel({ path, records: [data] }),
  });
  const records = accepted.flatMap(pack);
  return { accepted, records: context.keepsPath ? records.map(withPath) : records, refused };
}
