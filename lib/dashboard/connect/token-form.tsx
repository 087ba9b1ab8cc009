import type { JSX, TargetedSubmitEvent } from 'preact';
import { useState } from 'preact/hooks';
import { DAY, formatTime } from '../../core/time/time.ts';
import type { Role } from '../../core/wire/session.ts';
import type { Token } from '../../core/wire/tokens.ts';
import type { Account } from '../answers/account.ts';
import { useAction } from '../answers/use-action.ts';
import { Note } from '../controls/states.tsx';

export type NewToken = Token & { readonly secret: string };

const LIFETIMES = { Never: '', 'In 30 days': '30', 'In a year': '365' };

const ROLE_NAMES: Readonly<Record<Role, string>> = {
  send: 'send: for a device',
  write: 'write: look, send, edit',
  read: 'read: only look',
  admin: 'admin: manage',
};

interface TokenFormProps {
  readonly account: Account;
  /** Called with nothing after a failure, which may yet have left a token behind. */
  readonly onDone: (token?: NewToken) => void;
}

export function TokenForm({ account: { api, sites }, onDone }: TokenFormProps): JSX.Element {
  const { busy, problem, run } = useAction();
  const [role, setRole] = useState<Role>('send');
  const [site, setSite] = useState([...sites.keys()][0] ?? 'plant');
  const limit = role === 'admin' ? '' : site;
  const submit = (event: TargetedSubmitEvent<HTMLFormElement>): void => {
    event.preventDefault();
    const form = new FormData(event.currentTarget);
    const days = Number(form.get('days'));
    const expiresAt = days > 0 ? formatTime(Date.now() + days * DAY) : undefined;
    const body = { role, name: form.get('name') || undefined, sites: limit ? [limit] : undefined, expiresAt };
    run(async () => {
      let made: NewToken | undefined;
      try {
        made = await api.request<NewToken>('POST', '/v1/tokens', { body });
      } finally {
        onDone(made);
      }
    });
  };
  return (
    <>
      <form onSubmit={submit}>
        <label>
          Role
          <select value={role} onChange={({ currentTarget }) => setRole(currentTarget.value as Role)}>
            {Object.entries(ROLE_NAMES).map(([value, name]) => (
              <option key={value} value={value}>
                {name}
              </option>
            ))}
          </select>
        </label>
        <label>
          Site
          <input
            value={limit}
            placeholder="All sites"
            list="known-sites"
            disabled={role === 'admin'}
            onInput={({ currentTarget }) => setSite(currentTarget.value)}
          />
        </label>
        <datalist id="known-sites">
          {[...sites.keys()].map((name) => (
            <option key={name} value={name} />
          ))}
        </datalist>
        <label>
          What it is for
          <input name="name" placeholder={role === 'send' ? 'oven gateway' : 'shift lead'} />
        </label>
        <label>
          Expires
          <select name="days">
            {Object.entries(LIFETIMES).map(([name, days]) => (
              <option key={name} value={days}>
                {name}
              </option>
            ))}
          </select>
        </label>
        <button
          type="submit"
          class="primary"
          aria-busy={busy}
          onClick={(event) => event.detail > 1 && event.preventDefault()}
        >
          Make a token
        </button>
      </form>
      {problem && <Note warn>{problem}</Note>}
    </>
  );
}
