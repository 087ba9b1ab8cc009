import type { JSX } from 'preact';
import type { Transport } from '../../client/transport.ts';
import { collect } from '../../core/collections.ts';
import { formatTime } from '../../core/time/time.ts';
import type { Zone } from '../../core/time/zones.ts';
import type { ReadingChange } from '../../core/wire/changes.ts';
import { useAnswer } from '../answers/use-answer.ts';
import { formatExactMoment } from '../common/format.ts';
import type { SeriesId } from '../common/series.ts';
import { Link } from '../controls/controls.tsx';
import { Dialog } from '../controls/dialog.tsx';
import { formatValue, formatWhen, OUTRANKED, StateTag } from './words.tsx';

interface ReadingHistoryProps {
  readonly api: Transport;
  readonly id: SeriesId;
  readonly time: number;
  readonly zone: Zone;
  readonly onClose: () => void;
}

function deedOf({ action, before, after, outranked, valuesGone }: ReadingChange): string {
  if (valuesGone) return 'may have changed it';
  const [old, now] = [formatValue(before), formatValue(after)];
  if (outranked) return after === null ? `tried to delete ${old}` : `sent ${now}`;
  if (after === null) return before === null ? 'deleted it, though nothing was stored' : `deleted ${old}`;
  if (before === null) return `${action === 'undo' ? 'restored' : 'entered'} ${now}`;
  return before === after ? `sent ${now} again` : `changed ${old} to ${now}`;
}

/** Who entered, changed and deleted one reading. It need not be stored any longer. */
export function ReadingHistory({ api, id, time, zone, onClose }: ReadingHistoryProps): JSX.Element {
  const { site, device, metric } = id;
  const query = { site, device, metric, time: formatTime(time) };
  const { value, error, loading } = useAnswer({
    key: ['history of a reading', query],
    load: (signal) => collect(api.pages<ReadingChange>('/v1/changes/reading', query, signal)),
    readings: [{ site, device, metric, from: time, to: time + 1 }],
  });
  return (
    <Dialog title={`History of ${metric}`} problem={error} onConfirm={onClose} onClose={onClose}>
      <p class="quiet">{`On ${device} at ${site}, for ${formatExactMoment(time, zone)}`}</p>
      {loading && <p role="status">Loading…</p>}
      {value?.length === 0 && (
        <p>The log has no change to it. It may be older than the log, or have come another way.</p>
      )}
      {value?.[0] && (
        <ol class="reading-history" aria-label="Changes, the newest first">
          {value.map((change, index) => (
            <li key={`${change.id} ${index}`}>
              <p>
                <b>{change.who}</b> {deedOf(change)} <StateTag state={change.state} />
              </p>
              <Link class="action" to={{ page: 'changes', site, device, change: change.id }}>
                {formatWhen(change.time, zone)}
              </Link>
              {change.outranked && <p class="problem">{OUTRANKED}.</p>}
              {change.note && <q>{change.note}</q>}
            </li>
          ))}
        </ol>
      )}
    </Dialog>
  );
}
