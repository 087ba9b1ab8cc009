// How the log's entries and values are worded, wherever they are shown.
import type { JSX } from 'preact';
import { SECOND } from '../../core/time/time.ts';
import type { Zone } from '../../core/time/zones.ts';
import type { Change, ChangedValue, ValuesGone } from '../../core/wire/changes.ts';
import { counted, formatMoment, formatNumber } from '../common/format.ts';

export const STATE_MEANINGS: Record<Change['state'], string | undefined> = {
  done: undefined,
  running: 'The server is still making this change.',
  unconfirmed: 'This change was begun, but its end was not recorded. It may have taken effect in part, or not at all.',
  failed: 'This change failed. It may have taken effect in part.',
};

export const VALUES_GONE: Record<ValuesGone, string> = {
  expired: 'The values of this change have expired.',
  forgotten: 'The values of this change were forgotten with their site or device.',
  'partly forgotten': 'Some values of this change were forgotten with their site or device. The others are below.',
};

export const OUTRANKED = 'Not stored, since the old value was sent later';

export function StateTag({ state }: Pick<Change, 'state'>): JSX.Element | null {
  return state === 'done' ? null : (
    <span class="tag warn" title={STATE_MEANINGS[state]}>
      {state}
    </span>
  );
}

export function OutrankedTag({ outranked }: Pick<Change, 'outranked'>): JSX.Element | null {
  return outranked === 0 ? null : (
    <span class="tag warn" title={OUTRANKED}>
      {formatNumber(outranked)} not stored
    </span>
  );
}

export const formatWhen = (time: string, zone: Zone): string => formatMoment(Date.parse(time), zone, SECOND);

/** Unrounded. A label has quotation marks, so that it cannot pass for a number. */
export function formatValue(value: ChangedValue['before']): string {
  return typeof value === 'string' ? `“${value}”` : String(value ?? 'none');
}

/** As in `3 readings of heat on oven at plant`. It leaves out a name of which the change has several. */
export function subjectOf({ count, metric, device, site }: Change): string {
  const parts = [
    ['', count === null ? null : counted(count, 'reading')],
    ['of ', metric],
    ['on ', device],
    ['at ', site],
  ].filter(([, name]) => name !== null);
  return parts.map(([word, name], index) => (index === 0 ? name : `${word}${name}`)).join(' ');
}
