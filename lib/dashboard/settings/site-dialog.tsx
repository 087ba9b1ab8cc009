// A site's zone and shifts.
import type { JSX } from 'preact';
import { useId, useState } from 'preact/hooks';
import { SettingsClient } from '../../client/settings.ts';
import { quote } from '../../core/errors.ts';
import type { Account } from '../answers/account.ts';
import { IconButton } from '../controls/icon.tsx';
import { SettingsDialog } from './settings-dialog.tsx';

type Shift = readonly [name: string, begins: string];

interface SiteProps {
  readonly account: Account;
  readonly site: string;
}

/** Null if there are none, which leaves them to the configuration. */
function writtenShifts(shifts: readonly Shift[]): Record<string, string> | null {
  const named = shifts.map(([name, begins]): Shift => [name.trim(), begins.trim()]);
  if (named.some(([name]) => name === '')) throw new Error('Give each shift a name.');
  const twice = named.find(([name], index) => named.findIndex(([other]) => other === name) < index);
  if (twice) throw new Error(`Two shifts are called ${quote(twice[0])}.`);
  return named.length > 0 ? Object.fromEntries(named) : null;
}

function SiteDialog({ account, site, onClose }: SiteProps & { readonly onClose: () => void }): JSX.Element {
  const zones = useId();
  const stored = account.settings.sites.find((each) => each.site === site);
  // Only what was edited is sent, so that a colleague's change to the other stays.
  const [timeZone, setTimeZone] = useState<string>();
  const [edited, setShifts] = useState<readonly Shift[]>();
  const shifts = edited ?? Object.entries(account.shiftsAt(site)).sort(([, a], [, b]) => a.localeCompare(b));
  const save = (): Promise<unknown> =>
    new SettingsClient(account.api).setSite({
      site,
      timeZone: timeZone === undefined ? undefined : timeZone.trim() || null,
      shifts: edited && writtenShifts(edited),
    });
  return (
    <SettingsDialog account={account} title={`Settings of the site ${site}`} save={save} onClose={onClose}>
      <label>
        Time zone
        <input
          list={zones}
          value={timeZone ?? stored?.timeZone ?? ''}
          placeholder={`As configured${stored?.timeZone ? '' : ` (${account.sites.get(site) ?? account.timeZone})`}`}
          onInput={({ currentTarget }) => setTimeZone(currentTarget.value)}
        />
      </label>
      <datalist id={zones}>
        {Intl.supportedValuesOf('timeZone').map((zone) => (
          <option key={zone} value={zone} />
        ))}
      </datalist>
      <p class="quiet">Days and shifts follow the zone, in all history. Stored readings keep their instants.</p>
      {shifts.map(([name, begins], index) => (
        <div class="shift" key={index}>
          <label>
            {`Shift ${index + 1}`}
            <input
              value={name}
              onInput={({ currentTarget }) => setShifts(shifts.with(index, [currentTarget.value, begins]))}
            />
          </label>
          <label>
            Begins at
            <input
              value={begins}
              placeholder="06:00"
              aria-label={`Shift ${index + 1} begins at`}
              onInput={({ currentTarget }) => setShifts(shifts.with(index, [name, currentTarget.value]))}
            />
          </label>
          <IconButton
            icon="trash"
            label={`Remove shift ${index + 1}`}
            onClick={() => setShifts(shifts.toSpliced(index, 1))}
          />
        </div>
      ))}
      <div>
        <button type="button" onClick={() => setShifts([...shifts, ['', '']])}>
          Add a shift
        </button>
      </div>
      <p class="quiet">A shift lasts until the next begins. With none here, those of the configuration apply.</p>
    </SettingsDialog>
  );
}

export function SiteSettingsButton({ account, site }: SiteProps): JSX.Element | null {
  const [isOpen, setOpen] = useState(false);
  if (account.role !== 'admin') return null;
  return (
    <>
      <IconButton icon="settings" label="Zone and shifts of this site" onClick={() => setOpen(true)} />
      {isOpen && <SiteDialog account={account} site={site} onClose={() => setOpen(false)} />}
    </>
  );
}
