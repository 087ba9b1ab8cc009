// Turns what the lab typed into a change, and into the questions to ask before it is made.

import { DELETED } from '../../core/readings/deletions.ts';
import { DAY, formatTime } from '../../core/time/time.ts';
import type { Zone } from '../../core/time/zones.ts';
import { formatExactMoment, formatLength, formatNumber } from '../common/format.ts';
import type { TimedValue } from '../common/series.ts';
import { usualValueIfFar } from './unusual.ts';

/** A time that is further than this from the present and from every known sample may have a slip in its date. */
const FAR_TIME = 27 * DAY;

export interface LabEntry {
  /** The series in words, as in `moisture on oven at plant`. */
  readonly subject: string;
  readonly now: number;
  readonly sample: TimedValue;
  /** The value that is stored at the sample's time, or DELETED. */
  readonly replaced: number;
  /** The sample that is being corrected, as the page showed it, and the value that is stored for it, or DELETED. */
  readonly correcting?: (TimedValue & { readonly stored: number }) | undefined;
  /** The samples to compare the value with. */
  readonly known: readonly TimedValue[];
}

export interface LabEntryPlan {
  /** For the edit `correct`. A change of time has two, so that it is made whole or not at all. */
  readonly corrections: readonly { time: string; value: number | null; was: number | null }[];
  readonly summary: string;
  /** What the user must agree to first, as sentences. */
  readonly warnings: readonly string[];
}

export function planEntry({ subject, now, sample, replaced, correcting, known }: LabEntry, zone: Zone): LabEntryPlan {
  const { time, value } = sample;
  const moment = formatExactMoment(time, zone);
  const inPlace = correcting?.time === time;
  const replaces = replaced !== DELETED && !(inPlace && replaced === value);
  const movedFrom =
    correcting && !inPlace && correcting.stored !== DELETED
      ? { time: correcting.time, value: correcting.stored }
      : undefined;

  const warnings: string[] = [];
  if (correcting && correcting.stored !== correcting.value) {
    const fate = correcting.stored === DELETED ? 'deleted' : `changed to ${correcting.stored}`;
    warnings.push(`The sample that you are correcting has since been ${fate}.`);
  }
  if (replaces && !inPlace) warnings.push(`There is already a sample of ${replaced} at ${moment}. Saving replaces it.`);
  const distance = [now, correcting?.time ?? now, ...known.map((other) => other.time)].reduce(
    (least, other) => Math.min(least, Math.abs(other - time)),
    Infinity,
  );
  // The server refuses a time in the future.
  if (distance > FAR_TIME && time < now) {
    warnings.push(
      `That is ${formatLength(now - time)} ago, and far from the samples on this page. Check the year and the month.`,
    );
  }
  const others = known.filter((other) => other.time !== time && other.time !== correcting?.time);
  const usual = value === correcting?.value ? undefined : usualValueIfFar(sample, others);
  if (usual !== undefined) {
    warnings.push(`${value} is far from the recent samples, which are around ${formatNumber(usual)}.`);
  }

  const newValue = movedFrom?.value === value ? '' : ` as ${value}`;
  const done = movedFrom
    ? `Moved ${subject}, ${movedFrom.value}, from ${formatExactMoment(movedFrom.time, zone)} to ${moment}${newValue}`
    : `Saved ${value} as ${subject}, for ${moment}`;
  return {
    corrections: [
      { time: formatTime(time), value, was: replaced === DELETED ? null : replaced },
      ...(movedFrom ? [{ time: formatTime(movedFrom.time), value: null, was: movedFrom.value }] : []),
    ],
    summary: `${done}${replaces ? `, replacing ${replaced}` : ''}.`,
    warnings,
  };
}
