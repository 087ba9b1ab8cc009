// The Import page: drop files, see what was understood, send it, and undo it.
import type { JSX, TargetedEvent } from 'preact';
import { useState } from 'preact/hooks';
import type { Account } from '../answers/account.ts';
import { Link } from '../controls/controls.tsx';
import { Dialog } from '../controls/dialog.tsx';
import { Empty, Note } from '../controls/states.tsx';
import { TopBar, type View } from '../frame/frame.tsx';
import { LabOffer } from '../settings/lab-offer.tsx';
import { withoutFlags } from './import-options.ts';
import { Lines, Preview } from './import-preview.tsx';
import { OptionsPanel, QuestionPanel } from './options-form.tsx';
import { MAX_MEBIBYTES } from './read-files.ts';
import { SendBar } from './send-bar.tsx';
import type { Import } from './use-import.ts';

function FileButton({ state, label }: { state: Import; label: string }): JSX.Element {
  const onChange = ({ currentTarget }: TargetedEvent<HTMLInputElement>): void => {
    state.open([...(currentTarget.files ?? [])]);
    // Otherwise, choosing the same file after mending it would not count as a change.
    currentTarget.value = '';
  };
  return (
    <label class="choose">
      {label}
      <input type="file" multiple disabled={state.transfer?.share !== undefined} onChange={onChange} />
    </label>
  );
}

function Work({ state, account }: { state: Import; account: Account }): JSX.Element {
  const { files, options, outcome, transfer, hasPreviewed, waiting } = state;
  const { progress, question, problem, understood, upload } = outcome;
  const refused = upload?.rejections ?? [];
  const isEmpty = understood?.rows.length === 0;
  const numbers = understood?.series.filter(({ values }) => typeof values[0] === 'number').map(({ metric }) => metric);
  const [marked, setMarked] = useState<string>();
  const onMarked = (metric: string): void => {
    setMarked(metric);
    // The files are read again, since a lab's column is checked in ways of its own.
    if (!state.isLocked) state.setOptions({ ...options });
  };
  const hasBar = hasPreviewed && !question && !problem && !isEmpty;
  return (
    <div class="import">
      <header>
        <h2>{files.map(({ name }) => name).join(', ')}</h2>
        <FileButton state={state} label="Choose other files" />
      </header>
      <OptionsPanel state={state} sites={[...account.sites.keys()]} />
      <div class="outcome">
        {progress && !hasBar && <Note>{progress}…</Note>}
        {problem && (
          <Note warn>
            {withoutFlags(problem)}{' '}
            {outcome.isOutage && (
              <button type="button" class="inline" onClick={() => state.setOptions({ ...options })}>
                Try again
              </button>
            )}
          </Note>
        )}
        {question && <QuestionPanel question={question} state={state} />}
        {isEmpty && <Note warn>There is no reading to send.</Note>}
        {hasBar && <SendBar state={state} />}
        <LabOffer account={account} metrics={numbers ?? []} onMarked={onMarked} />
        {marked && numbers?.includes(marked) && <Note>{marked} is now a lab result, and has batches.</Note>}
        {refused.length > 0 && <Lines warn title="Rejected by the server" lines={refused} />}
        {understood && <Preview understood={understood} state={state} />}
      </div>
      {waiting && (
        <Dialog
          title="Leave this import unfinished?"
          action="Open the other files"
          onConfirm={waiting.open}
          onClose={waiting.cancel}
        >
          <p>
            It was not {transfer?.action === 'undo' ? 'undone' : 'sent'} in full. Once other files are open, it can only
            be undone from the log of changes.
          </p>
        </Dialog>
      )}
    </div>
  );
}

export function ImportPage({ view, state }: { view: View; state: Import }): JSX.Element {
  const { role } = view.account;
  const { understood } = state.outcome;
  const zones = new Set(understood?.series.map(({ site }) => understood.timeZoneOf(site)));
  const timeZone = zones.size === 1 ? [...zones][0]! : view.account.timeZone;
  return (
    <>
      <TopBar view={view} timeZone={timeZone} />
      <main>
        {role === 'read' ? (
          <Empty title="This token cannot import">
            <p>Sign in with a token that has the role write.</p>
          </Empty>
        ) : state.files.length > 0 ? (
          <Work state={state} account={view.account} />
        ) : (
          <div class="drop">
            <Empty title="Drop files here">
              <p>CSV, text, JSON, xlsx or Parquet, also gzipped or zipped, up to {MAX_MEBIBYTES} MiB unpacked.</p>
              <p>You see what was understood before anything is sent.</p>
              <FileButton state={state} label="Choose files" />
              <Link class="action" to={{ page: 'changes', action: 'upload' }}>
                Earlier uploads
              </Link>
            </Empty>
          </div>
        )}
      </main>
    </>
  );
}
