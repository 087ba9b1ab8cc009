import type { JSX } from 'preact';
import type { DeviceId } from '../../core/readings/names.ts';
import { isAhead } from '../../core/readings/stale.ts';
import type { Span } from '../../core/time/time.ts';
import type { Zone } from '../../core/time/zones.ts';
import { type Label, matches } from '../answers/labels.ts';
import { byName, formatAge, formatMoment } from '../common/format.ts';
import { useNow } from '../common/hooks.ts';
import { showSpan } from '../common/place.ts';
import type { Range } from '../common/range.ts';
import type { TimedValue } from '../common/series.ts';
import { Note } from '../controls/states.tsx';
import type { View } from '../frame/frame.tsx';
import type { Feed } from './use-feed.ts';

/** The props of the Live and Batches pages. */
export interface DeviceView extends View {
  readonly id: DeviceId;
  readonly zone: Zone;
  readonly feed: Feed;
  readonly latest: ReadonlyMap<string, TimedValue>;
  /** The time of the device's newest reading. */
  readonly newest: number;
  readonly labelOf: (metric: string) => Label;
}

/** A device with more metrics than this gets a search box. */
export const FEW_METRICS = 12;

/** The metrics that match the search box, sorted by name, with lab samples last. */
export function foundLabels({ latest, labelOf, place, account }: DeviceView): Label[] {
  const rank = ({ metric }: Label): number => (account.samples.includes(metric) ? 1 : 0);
  return [...latest.keys()]
    .map(labelOf)
    .filter(({ metric, name }) => matches(place.find, metric, name))
    .sort((a, b) => rank(a) - rank(b) || byName(a.name, b.name));
}

export function MetricName({ label: { metric, name, unit } }: { label: Label }): JSX.Element {
  return (
    <h2 title={metric}>
      {name} {unit && <span class="unit">{unit}</span>}
    </h2>
  );
}

/** Shows a range of the same length that holds a time. */
export function showAround(time: number, { from, to }: Span): void {
  const half = (to - from) / 2;
  showSpan({ from: time - half, to: time + half });
}

interface NewestNoteProps {
  readonly range: Range;
  readonly what: 'reading' | 'sample';
  /** The time of the newest reading or sample. */
  readonly time: number;
  readonly zone: Zone;
}

/** Warns if the newest reading is in the future, or says why a range such as "24h" ends in the past. */
export function NewestNote({ range, what, time, zone }: NewestNoteProps): JSX.Element | null {
  const now = useNow();
  const isInRange = time >= range.from && time < range.to;
  const moment = formatMoment(time, zone);
  if (isAhead(time, now)) {
    return (
      <Note warn>
        {`The newest ${what} is dated ${moment}, ${formatAge(now - time)} of this browser's clock. Check the sender's clock and time zone. `}
        {!isInRange && (
          <button type="button" class="inline" onClick={() => showAround(time, range)}>
            Show it
          </button>
        )}
      </Note>
    );
  }
  if (range.moving || !range.last || !isInRange) return null;
  return <Note>{`The newest ${what} is from ${moment}, so the range ends there.`}</Note>;
}
