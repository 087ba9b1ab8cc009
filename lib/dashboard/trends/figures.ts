// Which of a row's figures matter for a series of each kind, and how they are written.

import type { SeriesRow } from '../../core/wire/series.ts';
import type { Label } from '../answers/labels.ts';
import { formatAngle, formatNumber, formatShare } from '../common/format.ts';
import { evidenceOfPeriods } from '../common/on-off.ts';

export interface Figure {
  /** As in `mean` or `hours on`. */
  readonly what: string;
  readonly text: string;
  readonly unit?: string | undefined;
  /** What else is worth knowing, such as the extremes. */
  readonly detail?: string | undefined;
}

/** Whether a series is an on/off state: by its point or, for a gauge without one, by its rows. */
export function isOnOff({ onOff, kind }: Label, rows: readonly SeriesRow[]): boolean {
  return onOff ?? (kind === undefined && evidenceOfPeriods(rows) === 'onOff');
}

/** A step with a unit is a setting, such as a damper's, whose mean says more than its hours. */
export function figureOf({ kind, unit, onOff }: Label, row: SeriesRow, isState: boolean): Figure {
  const { mean, min, max, increase, on_hours: hours } = row;
  if (increase !== null) return { what: 'increase', text: formatNumber(increase), unit };
  if (kind?.name === 'angle') return { what: 'direction', text: `${formatAngle(mean)}°` };
  const extremes = min < max ? `${formatNumber(min)} to ${formatNumber(max)}` : undefined;
  if (hours !== null && onOff !== false) {
    const detail = isState ? formatShare(mean) : `mean ${formatNumber(mean)}`;
    return { what: 'hours on', text: formatNumber(hours), unit: 'h', detail };
  }
  if (isState) return { what: 'share of readings', text: formatShare(mean) };
  return { what: 'mean', text: formatNumber(mean), unit, detail: extremes };
}
