import type { JSX } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { Zone } from '../../core/time/zones.ts';
import type { Change } from '../../core/wire/changes.ts';
import { Link } from '../controls/controls.tsx';
import { Note } from '../controls/states.tsx';
import type { View } from '../frame/frame.tsx';
import { ChangedValues } from './changed-values.tsx';
import { UndoDialog } from './undo-dialog.tsx';
import { formatWhen, OutrankedTag, STATE_MEANINGS, subjectOf, VALUES_GONE } from './words.tsx';

/** One entry of the log, with its values. */
export function ChangeEntry({ view, change, zone }: { view: View; change: Change; zone: Zone }): JSX.Element {
  const { account, place } = view;
  const { id, action, who, time, token, note, state, count, undoes, valuesGone } = change;
  const [isUndoing, setUndoing] = useState(false);
  const heading = useRef<HTMLHeadingElement>(null);
  // The link that had the focus has gone with its page.
  useEffect(() => heading.current!.focus({ preventScroll: true }), []);
  const facts = {
    When: formatWhen(time, zone),
    Who: (
      <>
        {who} {token && <span class="quiet">token {token}</span>}
      </>
    ),
    What: subjectOf(change),
    Note: note,
    Undoes: undoes && (
      <Link class="action" to={{ ...place, change: undoes }}>
        {undoes}
      </Link>
    ),
    Id: id,
  };
  return (
    <>
      {state !== 'done' && <Note warn>{STATE_MEANINGS[state]}</Note>}
      {valuesGone && <Note warn>{VALUES_GONE[valuesGone]}</Note>}
      <section class="panel change" aria-label="Change">
        <header class="titled">
          <h2 tabIndex={-1} ref={heading}>
            {action} <OutrankedTag outranked={change.outranked} />
          </h2>
          {account.role !== 'read' && Boolean(count) && state !== 'running' && !valuesGone && (
            <button type="button" onClick={() => setUndoing(true)}>
              Undo this change
            </button>
          )}
        </header>
        <dl>
          {Object.entries(facts).map(
            ([name, fact]) =>
              fact && (
                <div key={name}>
                  <dt>{name}</dt>
                  <dd>{fact}</dd>
                </div>
              ),
          )}
        </dl>
      </section>
      {(!valuesGone || valuesGone === 'partly forgotten') && (
        <ChangedValues api={account.api} change={change} zone={zone} />
      )}
      {isUndoing && <UndoDialog view={view} change={change} zone={zone} onClose={() => setUndoing(false)} />}
    </>
  );
}
