// The alerter's look for silent devices. It raises no alert itself, but sends probes down the readings stream. If
// those go unanswered, it is the pipeline that is behind, and that is one alert.

import * as z from 'zod';
import { sum } from '../core/collections.ts';
import { fitsPattern } from '../core/config/metric-rules.ts';
import { spanSchema } from '../core/config/schemas.ts';
import { Documents } from '../core/storage/documents.ts';
import { contentHash } from '../core/storage/hash.ts';
import { formatDuration, isRecent, joinSpans, MINUTE, parseDuration, SECOND, type Span } from '../core/time/time.ts';
import { type AlertRule, PIPELINE_BEHIND, watchesDevice, watchesWholeDevices } from '../core/wire/alert-rules.ts';
import { type Probe, probeRecord } from '../input/probe.ts';
import { type DeviceLatest, readGenerations, readState } from '../state/index.ts';
import { lateLimitOf } from './late-limit.ts';
import type { AlerterPorts } from './ports.ts';
import type { StoredRule } from './rules.ts';
import { openAlertOf, revised, type Track, trackKey, tracks, withAlert } from './tracks.ts';

/** Probes that have waited this long show that the pipeline is behind. */
const PATIENCE = 2 * MINUTE;
/** Unanswered probes are sent again after this long, in case their delivery was given up on. */
const PROBE_AGAIN = 15 * MINUTE;
/** For one look. The rest wait for the next, so that probes never crowd readings off the stream. */
const MOST_PROBES = 5_000;
/** How many of a look's probes the next one checks on. They are spread, to reach every shard. */
const SAMPLED_PROBES = 200;
/** A look that comes this late shows that Windrow was not running. */
const OVERDUE = 30 * SECOND;
/** The pause after a look is this many times what the look took, so that a large fleet does not keep a core busy. */
const REST_FACTOR = 50;
const LONGEST_PAUSE = MINUTE;

const DOWNTIMES_KEPT = 50;

export const BEHIND_ID = 'behind';
const PIPELINE = { site: '', device: '', metric: '' };

const lookSchema = z.object({
  at: z.number(),
  nextAt: z.number(),
  /** The ids of the rules that it was for. */
  rules: z.array(z.string()),
  /** The last period in which Windrow was not running. It does not count against devices, which could not send. */
  downtime: spanSchema.optional(),
  /** The periods before that one, in order. */
  earlierDowntimes: z.array(spanSchema).optional(),
  waiting: z.object({ since: z.number(), sentAt: z.number(), sample: z.array(z.string()) }).optional(),
});
type Look = z.infer<typeof lookSchema>;

const looks = new Documents('alert-looks', lookSchema);
const LAST = 'last';

const silentOf = ({ silent }: AlertRule): number => parseDuration(silent!)!;

/** @param wanted the pause that cost alone would call for */
export function pauseBetweenLooks(rules: readonly AlertRule[], wanted: number): number {
  return Math.max(SECOND, Math.min(wanted, LONGEST_PAUSE, ...rules.map((rule) => silentOf(rule) / 4)));
}

/** A probe, and when the reading before its silence was sent. */
interface DueProbe extends Probe {
  readonly sentAt: number;
}

/** A probe that met its reading deleted has been answered, so the same reading sent again gives another name. */
const nameOf = (probe: DueProbe): string =>
  contentHash(Buffer.from(`${probe.from}/${probe.sentAt}/${trackKey(probe.rule, probe)}`));

function probesFor(
  { config }: AlerterPorts,
  stored: StoredRule,
  devices: readonly DeviceLatest[],
  at: number,
  downtimes: readonly Span[],
): DueProbe[] {
  const { id, rule } = stored;
  const silent = silentOf(rule);
  return devices.flatMap(({ site, device, latest }) => {
    if (!watchesDevice(rule, { site, device })) return [];
    const lasts = watchesWholeDevices(rule)
      ? [latest.reduce((a, b) => (b.time > a.time ? b : a))]
      : latest.filter(({ metric }) => fitsPattern(metric, rule.metric));
    return lasts.flatMap(({ metric: heard, time, order }) => {
      const metric = watchesWholeDevices(rule) ? '' : heard;
      const excused = sum(downtimes.map(({ from, to }) => Math.max(0, to - Math.max(from, time))));
      const isBackfill = Math.min(order.sentAt, at) > time + silent + lateLimitOf(config, heard);
      if (at - time - excused <= silent || isBackfill) return [];
      return { rule: id, site, device, metric, from: time + 1, at, sentAt: order.sentAt };
    });
  });
}

/** When the newest of the devices' latest readings was sent. */
function lastHeard(devices: readonly DeviceLatest[], at: number): number {
  const times = devices.flatMap(({ latest }) => latest.map(({ order }) => order.sentAt));
  return times.reduce((last, time) => (time <= at ? Math.max(last, time) : last), 0);
}

/**
 * The periods up to `at` in which Windrow was not running.
 * @param stoppedAt when one began that has only just ended
 */
function downtimesAt(at: number, last: Look | undefined, stoppedAt: number | undefined): Span[] {
  const known = [...(last?.earlierDowntimes ?? []), ...(last?.downtime ? [last.downtime] : [])];
  const all = stoppedAt === undefined ? known : [...known, { from: stoppedAt, to: at }];
  // A clock that jumps ahead looks like downtime. Once it is back, the part that is still to come excuses nobody.
  const past = all.map(({ from, to }) => ({ from, to: Math.min(to, at) })).filter(({ from, to }) => from < to);
  return joinSpans(past.sort((a, b) => a.from - b.from)).slice(-DOWNTIMES_KEPT);
}

/** Opens or ends the alert that the pipeline is behind. */
async function noteBehind(ports: AlerterPorts, rules: readonly StoredRule[], since: number | undefined): Promise<void> {
  const { host } = ports;
  await tracks.update(ports, trackKey(BEHIND_ID, PIPELINE), (track) => {
    const open = openAlertOf(track);
    if (since === undefined)
      return open && withAlert(track!, revised(open, { end: Math.max(host.now(), open.start + 1) }));
    if (open) return undefined;
    const condition = `readings have waited for over ${formatDuration(PATIENCE)}, so silences cannot be judged`;
    const notify = [...new Set(rules.flatMap(({ rule }) => rule.notify ?? []))];
    const alert = { id: host.uniqueNumber().toString(36), start: since, revision: 1 };
    const alerts = [...(track?.alerts ?? []), alert];
    return { ...PIPELINE, rule: { id: BEHIND_ID, name: PIPELINE_BEHIND, condition, notify }, alerts } satisfies Track;
  });
}

/** Sends probes, unless the last ones are still on their way, and says which to check on. */
async function probe(
  ports: AlerterPorts,
  due: readonly DueProbe[],
  { waiting }: Partial<Look>,
): Promise<Look['waiting']> {
  const now = ports.host.now();
  const sample = new Set(waiting?.sample);
  const unanswered = waiting && due.some((each) => sample.has(nameOf(each))) ? waiting : undefined;
  if (unanswered && isRecent(unanswered.sentAt, now, PROBE_AGAIN)) return unanswered;
  if (due.length === 0) return undefined;
  const sent = due.slice(0, MOST_PROBES);
  await ports.readings.put(sent.map(({ sentAt: _sentAt, ...each }) => probeRecord(each)));
  const step = Math.ceil(sent.length / SAMPLED_PROBES);
  return {
    since: Math.min(unanswered?.since ?? now, now),
    sentAt: now,
    sample: sent.filter((_, index) => index % step === 0).map(nameOf),
  };
}

/**
 * Looks for silent devices if it is time to, and returns the time of the next look.
 * @param rulesAtStart the ids of the rules that were stored already when this server started
 */
export async function lookForSilences(
  ports: AlerterPorts,
  all: readonly StoredRule[],
  rulesAtStart: readonly string[],
): Promise<number | undefined> {
  const { host, alerter } = ports;
  const rules = all.filter(({ rule }) => rule.silent !== undefined);
  if (rules.length === 0) return undefined;
  const last = await looks.get(ports, LAST);
  const at = host.now();
  const known = rules.filter(({ id }) => last?.rules.includes(id));
  // A look or a pause from further in the future was dated by a clock that has since gone back.
  const isResting = last && at >= last.at && at < last.nextAt && last.nextAt - at <= LONGEST_PAUSE;
  if (isResting && known.length === rules.length) return last.nextAt;
  // A state that lacks readings would make devices seem silent.
  if ((await readGenerations(ports)).incomplete) return undefined;

  const devices = await readState(ports, async (state) =>
    state.latestAt((await state.sites()).filter((site) => rules.some(({ rule }) => fitsPattern(site, rule.site)))),
  );
  let stoppedAt: number | undefined;
  if (last && known.length > 0) stoppedAt = at > last.nextAt + OVERDUE ? last.at : undefined;
  // No look says when Windrow stopped, as after a restore. The readings show when it last ran.
  else if (rules.some(({ id }) => rulesAtStart.includes(id))) stoppedAt = lastHeard(devices, at);
  const downtimes = downtimesAt(at, last, stoppedAt);
  const silent = rules.flatMap((rule) => probesFor(ports, rule, devices, at, downtimes));
  const stored = silent.length > 0 ? await tracks.all(ports) : undefined;
  const due = silent.filter((each) => !openAlertOf(stored?.get(trackKey(each.rule, each))));
  const rest = REST_FACTOR * (host.now() - at);

  const followsLast = last && stoppedAt === undefined && at > last.at - OVERDUE;
  const waiting = await probe(ports, due, followsLast ? last : {});
  await noteBehind(ports, rules, waiting && at > waiting.since + PATIENCE ? waiting.since : undefined);
  const nextAt =
    host.now() +
    pauseBetweenLooks(
      rules.map(({ rule }) => rule),
      Math.max(alerter.lookEvery, rest),
    );
  const look = { at, nextAt, rules: rules.map(({ id }) => id), waiting };
  await looks.update(ports, LAST, () => ({
    ...look,
    downtime: downtimes.at(-1),
    earlierDowntimes: downtimes.slice(0, -1),
  }));
  return nextAt;
}
