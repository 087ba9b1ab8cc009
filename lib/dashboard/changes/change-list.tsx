import type { JSX } from 'preact';
import type { Zone } from '../../core/time/zones.ts';
import { CHANGE_ACTIONS, type Change } from '../../core/wire/changes.ts';
import { loadDevices } from '../answers/account.ts';
import { useAnswer } from '../answers/use-answer.ts';
import { byName } from '../common/format.ts';
import { amend } from '../common/place.ts';
import { CsvButton, Link } from '../controls/controls.tsx';
import { FilterPicker } from '../controls/picker.tsx';
import { Pending } from '../controls/states.tsx';
import type { View } from '../frame/frame.tsx';
import { useListing } from './use-listing.tsx';
import { formatWhen, OutrankedTag, StateTag, subjectOf } from './words.tsx';

const PATH = '/v1/changes';
const FILTERS = { site: 'Site', device: 'Device', metric: 'Metric', who: 'Who', action: 'Action' } as const;

/** The log's entries, the newest first. */
export function ChangeList({ view: { account, place }, zone }: { view: View; zone: Zone }): JSX.Element {
  const { site, device, metric, who, action } = place;
  const query = { site, device, metric, who, action };
  const { value, error, retrying, pager } = useListing<Change>(account.api, PATH, query, true);
  const devices = useAnswer({
    key: ['devices', site],
    load: async (signal) => (site === undefined ? [] : loadDevices(account, site, signal)),
  });
  const rows = value?.items ?? [];
  // The log also names sites and devices that have no readings left, so any name may be typed.
  const known = {
    site: account.sites.keys(),
    device: devices.value ?? [],
    metric: account.samples,
    who: [],
    action: CHANGE_ACTIONS,
  };
  const optionsOf = (name: keyof typeof FILTERS): string[] =>
    [...new Set([...known[name], ...rows.flatMap((row) => row[name] ?? [])])].sort(byName);
  return (
    <section class="panel changes" aria-label="Changes">
      <header class="filters">
        <h2>Changes</h2>
        {(Object.keys(FILTERS) as (keyof typeof FILTERS)[]).map((name) => (
          <FilterPicker
            key={name}
            label={FILTERS[name]}
            open={name !== 'action'}
            value={query[name]}
            options={optionsOf(name)}
            onPick={(picked) => amend({ [name]: picked, ...(name === 'site' && { device: undefined }) })}
          />
        ))}
        <CsvButton name="changes" pages={() => account.api.pages<Change>(PATH, query)} />
      </header>
      {!value && <Pending error={error} retrying={retrying} />}
      {value?.items.length === 0 && (
        <p class="nothing">{Object.values(query).some(Boolean) ? 'No change matches.' : 'The log is empty.'}</p>
      )}
      {rows.length > 0 && (
        <table class="log" aria-label="Changes">
          <thead>
            <tr>
              {['When', 'Who', 'Action', 'What', 'Note'].map((heading) => (
                <th key={heading} scope="col">
                  {heading}
                </th>
              ))}
            </tr>
          </thead>
          <tbody>
            {rows.map((change) => (
              <tr key={change.id}>
                <th scope="row">
                  <Link class="action" to={{ ...place, change: change.id }}>
                    {formatWhen(change.time, zone)}
                  </Link>
                </th>
                <td>{change.who}</td>
                <td>
                  {change.action} <StateTag state={change.state} />
                </td>
                <td>
                  {subjectOf(change)} <OutrankedTag outranked={change.outranked} />
                </td>
                <td class="quiet">{change.note}</td>
              </tr>
            ))}
          </tbody>
        </table>
      )}
      {pager}
    </section>
  );
}
