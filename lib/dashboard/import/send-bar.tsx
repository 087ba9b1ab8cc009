// Says what Send will do, and then what it did.
import type { JSX } from 'preact';
import { formatTime } from '../../core/time/time.ts';
import { counted } from '../common/format.ts';
import type { Place } from '../common/place.ts';
import { Link } from '../controls/controls.tsx';
import type { Understood } from './read-files.ts';
import type { Effects } from './upload.ts';
import type { Import, Transfer } from './use-import.ts';

/** The Trends page for the first series. */
function placeOf({ series: [first] }: Understood): Place | undefined {
  if (!first) return undefined;
  const from = first.times.reduce((a, b) => Math.min(a, b));
  const to = first.times.reduce((a, b) => Math.max(a, b)) + 1_000;
  return { page: 'trends', site: first.site, device: first.device, from: formatTime(from), to: formatTime(to) };
}

function amountOf({ readings, deletions }: Effects, place = ''): string {
  return `${counted(readings, 'reading')}${place}${deletions > 0 ? `, and ${counted(deletions, 'deletion')}` : ''}`;
}

const OUTRANKED = "What is stored was sent later, by the file's sentAt or by this computer's clock.";

/** What a send would lose, as sentences. */
function lossesOf({ replaced, outranked, overwritten, deletions }: Effects): string[] {
  return [
    replaced > 0 && `Send would replace ${deletions > 0 ? 'or delete ' : ''}${counted(replaced, 'stored value')}.`,
    outranked > 0 && `${counted(outranked, 'value')} would not be stored. ${OUTRANKED}`,
    overwritten > 0 &&
      `${counted(overwritten, 'value is', 'values are')} left out, since a later row has another for the same device, metric and time.`,
  ].filter((sentence) => sentence !== false);
}

/** What a send did not store, as sentences. */
function shortfallsOf({ outranked, rejectedCount }: Effects): string[] {
  return [
    outranked > 0 && `${counted(outranked, 'value is', 'values are')} not stored. ${OUTRANKED}`,
    rejectedCount > 0 && `The server rejected ${counted(rejectedCount, 'row or value', 'rows or values')}.`,
  ].filter((sentence) => sentence !== false);
}

function describeTransfer({ action, share, problem, held, sent, undone }: Transfer, isBegun: boolean): string {
  if (share !== undefined) return `${action === 'send' ? 'Sending' : 'Undoing'}: ${Math.floor(100 * share)}%`;
  if (problem)
    return `${action === 'undo' ? 'Undo not confirmed' : isBegun ? 'Not sent in full' : 'Not sent'}: ${problem}`;
  if (held) return 'Not sent yet. To go ahead all the same, press Send again.';
  if (!sent)
    return undone?.problem
      ? `Not undone${undone.verdict === 'partial' ? ' in full' : ''}. ${undone.problem}`
      : 'Undone.';
  const amount = shortfallsOf(sent).length > 0 ? `Not stored in full: ${amountOf(sent)}.` : `Sent ${amountOf(sent)}.`;
  return `${amount}${sent.replaced > 0 ? ` That replaced ${counted(sent.replaced, 'stored value')}.` : ''}`;
}

function describe({ outcome: { progress, understood, upload }, forecast, transfer }: Import): string {
  if (transfer) return describeTransfer(transfer, upload?.isBegun ?? false);
  if (!understood) return progress ? `${progress}…` : 'Correct the options first.';
  if (forecast.value)
    return `${amountOf(forecast.value, ` in ${counted(understood.series.length, 'series', 'series')}`)}. Nothing has been sent.`;
  return forecast.error ? 'Nothing has been sent.' : 'Comparing with what is stored…';
}

/** Send and Undo take each other's place, so the second half of a double click must not count. */
const once =
  (act: () => void) =>
  ({ detail }: MouseEvent): void => {
    if (detail < 2) act();
  };

export function SendBar({ state }: { state: Import }): JSX.Element {
  const { outcome, forecast, transfer, canSend, isQueued, send, undo } = state;
  const { understood, upload, progress } = outcome;
  const isIdle = transfer?.share === undefined;
  const { sent } = transfer ?? {};
  const place = sent && understood && placeOf(understood);
  const shortfalls = sent ? shortfallsOf(sent) : [];
  const hasFailed = transfer?.problem ?? transfer?.undone?.problem ?? shortfalls[0];
  const warnings = [
    ...shortfalls,
    ...(canSend && forecast.value ? lossesOf(forecast.value) : []),
    ...(forecast.error && !transfer ? [`What is stored could not be compared. ${forecast.error}`] : []),
  ];
  return (
    <section class="panel send" aria-label="Send">
      <div role="status">
        <p class={hasFailed ? 'outcome-line problem' : 'outcome-line'}>{describe(state)}</p>
        {warnings.map((warning) => (
          <p key={warning} class="problem">
            {warning}
          </p>
        ))}
      </div>
      {!isIdle && <progress aria-label="Progress" value={transfer.share} />}
      {place && <Link to={place}>Show in Trends</Link>}
      {isIdle && upload?.isBegun && (
        <Link to={{ page: 'changes', action: 'upload', change: upload.change }}>Show in the log</Link>
      )}
      {isIdle && upload?.change && (
        <button type="button" key="undo" onClick={once(undo)}>
          Undo
        </button>
      )}
      {canSend && (
        <button
          type="button"
          key="send"
          class="primary"
          aria-busy={isQueued}
          disabled={!understood && !progress}
          onClick={once(send)}
        >
          Send
        </button>
      )}
    </section>
  );
}
