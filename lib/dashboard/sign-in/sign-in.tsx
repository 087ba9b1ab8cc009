import type { JSX } from 'preact';
import { useAction } from '../answers/use-action.ts';
import { useAnswer } from '../answers/use-answer.ts';
import { Dialog } from '../controls/dialog.tsx';
import { Brand } from '../controls/icon.tsx';
import { Note } from '../controls/states.tsx';
import { goToProvider, loadOffer } from './provider.ts';

export function LinkRefused({ refusal, onClose }: { refusal: string; onClose: () => void }): JSX.Element {
  return (
    <Dialog title="This link did not sign you in" onConfirm={onClose} onClose={onClose}>
      <p>{refusal}</p>
      <p>You are still signed in as before.</p>
    </Dialog>
  );
}

export function SignIn({
  refusal,
  onToken,
}: {
  refusal: string | undefined;
  onToken: (token: string) => void;
}): JSX.Element {
  const isOffered = useAnswer({ key: ['sign-in'], load: loadOffer }).value?.isOffered;
  const { busy, problem = refusal, run } = useAction();
  const submit = (event: Event): void => {
    event.preventDefault();
    // The field takes a whole sign-in link as well as a bare token.
    onToken(
      String(new FormData(event.currentTarget as HTMLFormElement).get('token'))
        .replace(/^.*#token=/, '')
        .trim(),
    );
  };
  return (
    <main class="sign-in">
      <form class="panel" onSubmit={submit}>
        <h1>
          <Brand />
        </h1>
        {problem && <Note warn>{problem}</Note>}
        {isOffered && (
          <>
            <button type="button" class="primary" aria-busy={busy} onClick={() => run(goToProvider)}>
              Sign in with your account
            </button>
            <hr />
          </>
        )}
        <label>
          Token
          <input name="token" type="password" autocomplete="current-password" pattern="[ -~]*[!-~][ -~]*" required />
        </label>
        <button type="submit" class={isOffered ? undefined : 'primary'}>
          {isOffered ? 'Use the token' : 'Sign in'}
        </button>
        <p class="quiet">
          Open the link that <code>windrow serve</code> printed, or have an admin make you a token on Connect or with{' '}
          <code>windrow token create</code>. This browser keeps the token until you sign out.
        </p>
      </form>
    </main>
  );
}
