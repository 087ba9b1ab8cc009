import type { JSX } from 'preact';
import { ForwardingClient } from '../../client/forwarding.ts';
import { MINUTE, SECOND } from '../../core/time/time.ts';
import { Zone } from '../../core/time/zones.ts';
import { describeForwarding } from '../../core/wire/forwarding-text.ts';
import type { Account } from '../answers/account.ts';
import { useAction } from '../answers/use-action.ts';
import { useAnswer } from '../answers/use-answer.ts';
import { formatMoment, formatNumber } from '../common/format.ts';
import { Note } from '../controls/states.tsx';
import { Table } from '../controls/table.tsx';

/** What waits to be forwarded, and what the far end has refused. A server that does not forward shows nothing. */
export function ForwardingPanel({ account: { api, role, timeZone } }: { account: Account }): JSX.Element | null {
  const client = new ForwardingClient(api);
  const { busy, problem, run } = useAction();
  const { value: forwarding, reload } = useAnswer({
    key: ['forwarding'],
    ifMissing: 'The state of forwarding could not be loaded.',
    load: () => client.status(),
    refresh: ({ state }) => (state === 'off' ? MINUTE : 5 * SECOND),
  });
  if (!forwarding || forwarding.state === 'off') return null;
  const moment = (time: string): string => formatMoment(Date.parse(time), Zone.named(timeZone));
  const [headline, ...details] = describeForwarding(forwarding, moment);
  const isRunning = forwarding.state === 'running';
  return (
    <>
      <section class="panel step" aria-label="Forwarding">
        <div class="step-tools">
          <h2>Forwarding</h2>
          {role === 'admin' && (
            <button
              type="button"
              disabled={busy || !isRunning || !forwarding.comparison?.endedAt}
              onClick={() => run(() => client.check().finally(reload))}
            >
              {busy ? 'Checking…' : 'Check and send again'}
            </button>
          )}
        </div>
        {isRunning ? <p>{headline}</p> : <Note warn>{headline}</Note>}
        <p class="quiet">{details.join(' ')}</p>
        {problem && <Note warn>{problem}</Note>}
      </section>
      {forwarding.refused.length > 0 && (
        <Table
          title="Refused by the far end"
          rows={forwarding.refused}
          columns={[
            {
              heading: 'Series',
              cell: ({ site, device, metric }) => <span class="reason">{`${site} / ${device} / ${metric}`}</span>,
            },
            { heading: 'Readings', cell: ({ count }) => formatNumber(count) },
            { heading: 'From', cell: ({ first }) => moment(first) },
            { heading: 'To', cell: ({ last }) => moment(last) },
            { heading: 'Reason', cell: ({ reason }) => <span class="reason">{reason}</span> },
          ]}
        />
      )}
    </>
  );
}
