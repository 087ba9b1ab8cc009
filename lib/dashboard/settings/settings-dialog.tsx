import type { ComponentChildren, JSX } from 'preact';
import { useState } from 'preact/hooks';
import { type Account, reloadAccount } from '../answers/account.ts';
import { useAction } from '../answers/use-action.ts';
import { Dialog } from '../controls/dialog.tsx';

interface SettingsDialogProps {
  readonly account: Account;
  readonly title: string;
  readonly save: () => Promise<unknown>;
  readonly onClose: () => void;
  readonly children: ComponentChildren;
}

/** A form of settings. If saving leaves something new to deploy, it stays open and says what. */
export function SettingsDialog({ account, title, save, onClose, children }: SettingsDialogProps): JSX.Element {
  const { busy, problem, run } = useAction();
  const { toDeploy } = account.settings;
  const [isSaved, setSaved] = useState(false);
  const confirm = (): void =>
    run(async () => {
      await save();
      const lines = (await reloadAccount())?.settings.toDeploy;
      if (lines === undefined || lines === toDeploy) onClose();
      else setSaved(true);
    });
  const onSubmit = (event: Event): void => {
    event.preventDefault();
    confirm();
  };
  const action = isSaved ? undefined : 'Save';
  return (
    <Dialog title={title} action={action} harmless busy={busy} problem={problem} onConfirm={confirm} onClose={onClose}>
      {isSaved ? (
        <p role="status">Saved.</p>
      ) : (
        <form class="fields settings" onSubmit={onSubmit}>
          {children}
          {/* Without a submit button, Enter would not submit a form of several fields. */}
          <input type="submit" hidden />
        </form>
      )}
      {toDeploy && (
        <details class="to-deploy" open={isSaved}>
          <summary>One view in Athena needs a deployment</summary>
          <p>
            The view recent_windows still has the kinds that were deployed. Put these lines in windrow.config.json, in
            place of any "metrics" there, and run <code>npx cdk deploy --all</code>.
          </p>
          <pre>{toDeploy}</pre>
        </details>
      )}
    </Dialog>
  );
}
