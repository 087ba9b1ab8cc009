import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { Transport } from '../../client/transport.ts';
import type { Zone } from '../../core/time/zones.ts';
import type { Change, ChangedValue } from '../../core/wire/changes.ts';
import { formatExactMoment } from '../common/format.ts';
import { CsvButton } from '../controls/controls.tsx';
import { Pending } from '../controls/states.tsx';
import { ReadingHistory } from './reading-history.tsx';
import { useListing } from './use-listing.tsx';
import { formatValue, OUTRANKED } from './words.tsx';

const PATH = '/v1/changes/values';
const NAMES = { site: 'Site', device: 'Device', metric: 'Metric' } as const;

interface ValuesProps {
  readonly api: Transport;
  readonly change: Change;
  readonly zone: Zone;
}

/** A rule, a token or another setting, which the log keeps as JSON text. */
function Setting({ before, after }: ChangedValue): JSX.Element {
  return (
    <div class="setting-values">
      {Object.entries({ Before: before, After: after }).map(([name, text]) => (
        <div key={name}>
          <h3>{name}</h3>
          <pre>{text === null ? 'none' : JSON.stringify(JSON.parse(String(text)), undefined, 2)}</pre>
        </div>
      ))}
    </div>
  );
}

function Readings({ api, change, zone, rows }: ValuesProps & { rows: readonly ChangedValue[] }): JSX.Element {
  const [opened, setOpened] = useState<ChangedValue>();
  // The entry's heading gives the names that all its readings share.
  const names = (['site', 'device', 'metric'] as const).filter((name) => change[name] === null);
  return (
    <div class="scroller">
      <table class="log" aria-label="Values">
        <thead>
          <tr>
            {['Time', ...names.map((name) => NAMES[name]), 'Before', 'After', ''].map((heading) => (
              <th key={heading} scope="col">
                {heading}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row, index) => {
            const moment = formatExactMoment(Date.parse(row.time!), zone);
            return (
              <tr key={index}>
                <th scope="row">{moment}</th>
                {names.map((name) => (
                  <td key={name}>{row[name]}</td>
                ))}
                <td class={row.before === null ? 'quiet' : undefined}>{formatValue(row.before)}</td>
                <td class={row.after === null ? 'quiet' : undefined}>
                  {formatValue(row.after)} {row.outranked && <p class="problem">{OUTRANKED}</p>}
                </td>
                <td>
                  <button
                    type="button"
                    class="inline"
                    aria-label={`History of ${row.metric} at ${moment}`}
                    onClick={() => setOpened(row)}
                  >
                    History
                  </button>
                </td>
              </tr>
            );
          })}
        </tbody>
      </table>
      {opened && (
        <ReadingHistory
          api={api}
          id={{ site: opened.site!, device: opened.device!, metric: opened.metric! }}
          time={Date.parse(opened.time!)}
          zone={zone}
          onClose={() => setOpened(undefined)}
        />
      )}
    </div>
  );
}

export function ChangedValues(props: ValuesProps): JSX.Element {
  const { api, change } = props;
  const query = { id: change.id };
  const { value, error, retrying, pager } = useListing<ChangedValue>(api, PATH, query, change.state !== 'done');
  const first = value?.items[0];
  return (
    <section class="panel" aria-label="Old and new values">
      <header class="titled">
        <h2>Old and new values</h2>
        <CsvButton name={`change ${change.id}`} pages={() => api.pages<ChangedValue>(PATH, query)} />
      </header>
      {!value && <Pending error={error} retrying={retrying} />}
      {value && !first && <p class="nothing">There are no values here.</p>}
      {first && (first.time === null ? <Setting {...first} /> : <Readings {...props} rows={value.items} />)}
      {pager}
    </section>
  );
}
