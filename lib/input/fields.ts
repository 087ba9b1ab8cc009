import { type Config, timeZoneOf, zoneOf } from '../core/config/config.ts';
import { ruleFor } from '../core/config/metric-rules.ts';
import { quote } from '../core/errors.ts';
import { isResultOf } from '../core/readings/calculated.ts';
import type { DeviceId } from '../core/readings/names.ts';
import { nameProblem, normalizeName } from '../core/readings/names.ts';
import { cutoffsAt } from '../core/readings/removals.ts';
import type { Value } from '../core/readings/series.ts';
import { dayOf, formatDuration, formatTime, parseIsoTime, spanOfDay } from '../core/time/time.ts';
import { couldBeDate } from './numeric-dates.ts';

/**
 * Why a field cannot be used, as a phrase to follow its name: "is missing". Bad data is common, so a Problem is
 * returned rather than thrown.
 */
export class Problem {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

/** Names already found valid. The same few come in every message, and a lookup is three times faster than a check. */
const goodNames = new Set<unknown>();
const MAX_GOOD_NAMES = 20_000;

export function readName(input: unknown): string | Problem {
  if (goodNames.has(input)) return input as string;
  if (input === undefined || input === null) return new Problem('is missing');
  if (typeof input !== 'string' && !Number.isSafeInteger(input)) return new Problem(`is ${quote(input)}, not text`);
  const name = normalizeName(String(input));
  const problem = nameProblem(name);
  if (problem) return new Problem(problem);
  if (goodNames.size === MAX_GOOD_NAMES) goodNames.clear();
  goodNames.add(name);
  return name;
}

const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
const SWITCHES = new Map(Object.entries({ on: 1, true: 1, off: 0, false: 0 }));

/** The number that a field holds: a number, a boolean, or text such as "12.5", "on" or "false". */
export function numberIn(input: unknown): number | undefined {
  if (typeof input === 'string') return DECIMAL.test(input) ? Number(input) : SWITCHES.get(input.toLowerCase());
  return typeof input === 'number' || typeof input === 'boolean' ? Number(input) : undefined;
}

/** Negative zero becomes zero, since JSON and SQL would lose the difference at different points. */
export function readValue(input: unknown): number | Problem {
  if (typeof input === 'boolean') return input ? 1 : 0;
  if (input === undefined) return new Problem('is missing');
  if (typeof input !== 'number') return new Problem(`is ${quote(input)}, not a number`);
  return Number.isFinite(input) ? input + 0 : new Problem('is not finite');
}

/** Converts epoch seconds, milliseconds, microseconds or nanoseconds. The unit is the one that gives 1973 to 5138. */
export function epochMilliseconds(count: number): number {
  if (count < 1e11) return Math.round(count * 1000);
  if (count < 1e14) return Math.floor(count);
  return Math.floor(count < 1e17 ? count / 1e3 : Math.round(count / 1e3) / 1e3);
}

const UTC_TIME = /^(?:19|2\d)\d\d-\d\d-(?:[01]\d|2[0-8])T(?:[01]\d|2[0-3]):\d\d:\d\d(?:\.\d{3})?Z$/;

/** A time that has two meanings is rejected: a message on its own gives nothing to choose by. */
export function readTime(input: unknown, config: Config, site: string): number | Problem {
  if (input === undefined || input === null) return new Problem('is missing');
  if (typeof input === 'number') {
    if (!couldBeDate(input)) return epochMilliseconds(input);
    return new Problem(`is ${input}, which could be a date or an epoch count: write it as in "2014-06-05T06:01:00Z"`);
  }
  // Date.parse is several times faster, but accepts 30 February. So it gets only the usual form, up to the 28th.
  const usual = typeof input === 'string' && UTC_TIME.test(input) ? Date.parse(input) : Number.NaN;
  if (!Number.isNaN(usual)) return usual;
  const time = typeof input === 'string' ? parseIsoTime(input) : undefined;
  if (!time) return new Problem(`is ${quote(input)}, not a time such as "2014-06-05T06:01:00Z"`);
  if (time.offset !== undefined) return time.wall - time.offset;
  const zone = zoneOf(config, site);
  const instants = zone.instantsOf(time.wall);
  if (instants.length < 2) return instants[0] ?? zone.instantOf(time);
  const choices = instants.map((instant) => quote(formatTime(instant))).join(' or ');
  return new Problem(
    `is ${quote(input)}, which clocks in ${timeZoneOf(config, site)} showed twice: add its offset, or write ${choices}`,
  );
}

/** Rejects a time before 1970, or one more than `maxFutureSkew` after its arrival. */
export function timeProblem(time: number, arrivedAt: number, { maxFutureSkew }: Config): Problem | undefined {
  if (time < 0) return new Problem('is before 1970');
  if (time <= arrivedAt + maxFutureSkew) return undefined;
  return new Problem(`is more than ${formatDuration(maxFutureSkew)} in the future (maxFutureSkew)`);
}

/** Why nothing may be sent for a time any more, not even a deletion, if that is so. */
export function expiryProblem(time: number, config: Config, site: string): Problem | undefined {
  const closed = config.removals ? cutoffsAt(config, site).closed : 0;
  if (time >= closed) return undefined;
  return new Problem(
    `is ${formatTime(time)}, and the days before ${dayOf(closed)} have expired, or are about to (retention)`,
  );
}

/** Why a reading's time is too early, if it is. Deletions are exempt from `earliest`. */
export function earlinessProblem(time: number, config: Config, site: string): Problem | undefined {
  const { earliest } = config;
  if (earliest === undefined || time >= spanOfDay(earliest).from) return expiryProblem(time, config, site);
  return new Problem(`is ${formatTime(time)}, before ${earliest} (earliest)`);
}

/** Why nobody may send or delete readings of a series, if that is so. */
export function resultProblem(id: DeviceId, metric: string, { resultNames }: Config): Problem | undefined {
  if (!resultNames?.some((name) => isResultOf(name, id, metric))) return undefined;
  return new Problem('is the result of a formula: change its inputs, or the formula');
}

/** Why a series cannot take a value, if it cannot: it is outside the configured range, or the series is calculated. */
export function rangeProblem(value: Value, id: DeviceId, metric: string, config: Config): Problem | undefined {
  const { metrics, resultNames } = config;
  const calculated = resultNames && resultProblem(id, metric, config);
  if (calculated) return calculated;
  const range = metrics && ruleFor(metrics, id, metric)?.range;
  if (!range || typeof value === 'string' || (value >= range[0] && value <= range[1])) return undefined;
  return new Problem(`is ${value}, outside its range of ${range[0]} to ${range[1]} (metrics)`);
}
