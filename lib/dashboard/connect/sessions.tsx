import type { JSX } from 'preact';
import { collect } from '../../core/collections.ts';
import { WindrowError } from '../../core/errors.ts';
import { MINUTE } from '../../core/time/time.ts';
import { Zone } from '../../core/time/zones.ts';
import type { PersonSession } from '../../core/wire/sign-in.ts';
import type { Account } from '../answers/account.ts';
import { useAction } from '../answers/use-action.ts';
import { useAnswer } from '../answers/use-answer.ts';
import { formatMoment } from '../common/format.ts';
import { Note } from '../controls/states.tsx';
import { Table } from '../controls/table.tsx';

/** Who is signed in. Ending a session asks for no confirmation, since its owner can sign in again. */
export function Sessions({ account: { api, timeZone } }: { account: Account }): JSX.Element | null {
  const { problem, run } = useAction();
  const { value: sessions = [], reload } = useAnswer({
    key: ['sessions'],
    ifMissing: 'The people who are signed in could not be loaded.',
    load: (signal) => collect(api.pages<PersonSession>('/v1/sessions', {}, signal)),
    refresh: () => MINUTE,
  });
  const end = async (id: string): Promise<void> => {
    await api.request('DELETE', '/v1/sessions', { query: { id }, repeatable: true }).catch((error: unknown) => {
      // It has expired meanwhile, or its owner has signed out.
      if (!(error instanceof WindrowError && error.code === 'not-found')) throw error;
    });
    reload();
  };
  const moment = (time: string): string => formatMoment(Date.parse(time), Zone.named(timeZone));
  if (sessions.length === 0) return null;
  return (
    <>
      <Table
        title="Signed in"
        rows={sessions}
        columns={[
          { heading: 'Person', cell: ({ name }) => <span class="reason">{name}</span> },
          { heading: 'Role', cell: ({ role }) => role },
          { heading: 'Sites', cell: ({ sites }) => sites?.join(', ') ?? 'All' },
          { heading: 'Since', cell: ({ createdAt }) => moment(createdAt) },
          { heading: 'Expires', cell: ({ expiresAt }) => moment(expiresAt) },
          {
            heading: 'Action',
            cell: ({ id, name }) => (
              <button
                type="button"
                class="inline"
                aria-label={`End the session of ${name}`}
                // The second click of two would fall on the row that has moved up.
                onClick={({ detail }) => detail <= 1 && run(() => end(id))}
              >
                End
              </button>
            ),
          },
        ]}
      />
      {problem && <Note warn>{problem}</Note>}
    </>
  );
}
