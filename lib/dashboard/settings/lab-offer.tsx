import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { SettingsClient } from '../../client/settings.ts';
import { type Account, reloadAccount } from '../answers/account.ts';
import { useAction } from '../answers/use-action.ts';
import { byName } from '../common/format.ts';
import { Problem } from '../controls/states.tsx';

interface LabOfferProps {
  readonly account: Account;
  readonly metrics: Iterable<string>;
  readonly onMarked: (metric: string) => void;
}

/** Lets an admin mark one of some metrics as a lab result, unless one of them is that already. */
export function LabOffer({ account, metrics, onMarked }: LabOfferProps): JSX.Element | null {
  const [picked, setPicked] = useState('');
  const { busy, problem, run } = useAction();
  const names = [...new Set(metrics)].sort(byName);
  if (account.role !== 'admin' || names.length === 0 || names.some((name) => account.samples.includes(name)))
    return null;
  const metric = names.includes(picked) ? picked : '';
  const onSubmit = (event: Event): void => {
    event.preventDefault();
    run(async () => {
      await new SettingsClient(account.api).setMetric({ metric, lab: true });
      await reloadAccount();
      onMarked(metric);
    });
  };
  return (
    <form class="panel lab-offer" onSubmit={onSubmit}>
      <label>
        Is one of these a lab result?
        <select required value={metric} onChange={({ currentTarget }) => setPicked(currentTarget.value)}>
          <option value="">Choose a metric</option>
          {names.map((name) => (
            <option key={name} value={name}>
              {name}
            </option>
          ))}
        </select>
      </label>
      <button type="submit" aria-busy={busy}>
        Mark as a lab result
      </button>
      <p class="quiet">It then has batches and estimates, on every device that has it.</p>
      <Problem text={problem} />
    </form>
  );
}
