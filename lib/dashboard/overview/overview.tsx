import type { JSX } from 'preact';
import { useRef } from 'preact/hooks';
import { sum } from '../../core/collections.ts';
import { LIMITS } from '../../core/limits.ts';
import { SECOND } from '../../core/time/time.ts';
import { Zone } from '../../core/time/zones.ts';
import { type DeviceStatus, type Overview, type OverviewOrder, overviewRefresh } from '../../core/wire/overview.ts';
import { useAnswer } from '../answers/use-answer.ts';
import { formatClock, formatNumber } from '../common/format.ts';
import { useOnChange } from '../common/hooks.ts';
import { amend, type Place } from '../common/place.ts';
import { Link } from '../controls/controls.tsx';
import { FilterPicker } from '../controls/picker.tsx';
import { Pending } from '../controls/states.tsx';
import { Pager } from '../controls/table.tsx';
import { TopBar, type View } from '../frame/frame.tsx';
import { DeviceTable, type Order, STATUS_NAMES } from './device-table.tsx';
import { OpenAlerts } from './open-alerts.tsx';

const ROWS = 50;
const ORDERS: readonly OverviewOrder[] = ['status', 'device', 'site', 'age', 'value'];
const STATUSES = Object.keys(STATUS_NAMES) as DeviceStatus[];

const refreshDelay = ({ devices }: Overview): number => overviewRefresh(devices);

/** The URL's `sort` is a column, with a minus before it for the reverse order. */
function orderOf({ sort = '', metric }: Place): Order {
  const column = ORDERS.find((each) => each === sort.replace(/^-/, '') && (each !== 'value' || metric !== undefined));
  return { sort: column ?? 'status', reverse: column !== undefined && sort.startsWith('-') };
}

export function OverviewPage({ view }: { view: View }): JSX.Element {
  const { account, place } = view;
  const { within: site, metric, find } = place;
  const zone = Zone.named(account.timeZone);
  const status = STATUSES.find((each) => each === place.status);
  const order = orderOf(place);
  const query = { site, metric, find, status, sort: order.sort, reverse: String(order.reverse) };
  const offset = /^\d{1,9}$/.test(place.offset ?? '') ? Number(place.offset) : 0;
  // The position belongs to one search, so any other change starts from the first row.
  const change = (changes: Place, replace = false): void =>
    amend({ page: 'overview', offset: undefined, ...changes }, replace);
  const moveTo = (first: number): void => change({ offset: first > 0 ? String(first) : undefined });
  const { value, error, retrying, loading } = useAnswer({
    key: ['overview', query, offset],
    load: async (signal) => {
      const page = { ...query, offset, limit: ROWS };
      const overview = await account.api.request<Overview>('GET', '/v1/overview', { query: page, signal });
      if (overview.items.length === 0 && offset > 0 && !signal.aborted) change({}, true);
      return { ...overview, ...page };
    },
    refresh: refreshDelay,
    readings: [{}],
    renewOn: [view.alerts.open.map(({ id }) => id).join()],
  });
  // Without rules there is no socket, so the table may be the first to hear of an alert.
  useOnChange(view.alerts.reload, [Boolean(value?.counts.alert)]);
  const isRefused = error !== undefined && !retrying;
  const all = value && sum(Object.values(value.counts));
  const total = value?.status ? value.counts[value.status] : all;
  // The pager stays while another page of the same search loads, so that it keeps the focus.
  const paged = useRef<{ search: string; total: number }>(undefined);
  if (total !== undefined) paged.current = { search: JSON.stringify(query), total };
  const pagedTotal = paged.current?.search === JSON.stringify(query) ? paged.current.total : 0;
  return (
    <>
      <TopBar
        view={view}
        timeZone={account.timeZone}
        link={retrying ? 'lost' : value || error ? 'live' : 'connecting'}
      />
      <main class="overview" aria-busy={loading}>
        <OpenAlerts view={view} zone={zone} />
        <section class="panel" aria-label="All devices">
          <header class="filters">
            <h2>Devices</h2>
            <fieldset class="joined" aria-label="Status">
              <button type="button" aria-pressed={!status} onClick={() => change({ status: undefined })}>
                All <b>{all !== undefined && formatNumber(all)}</b>
              </button>
              {STATUSES.filter((each) => each === status || each !== 'ahead' || value?.counts.ahead).map((each) => (
                <button
                  type="button"
                  key={each}
                  aria-pressed={each === status}
                  onClick={() => change({ status: each })}
                >
                  <span class={value?.counts[each] ? `status ${each}` : 'status'}>{STATUS_NAMES[each]}</span>{' '}
                  <b>{value && formatNumber(value.counts[each])}</b>
                </button>
              ))}
            </fieldset>
            <input
              type="search"
              class="find"
              aria-label="Find a device"
              placeholder="Find a device, site or metric"
              maxLength={LIMITS.nameBytes}
              value={find ?? ''}
              onInput={({ currentTarget }) => change({ find: currentTarget.value }, true)}
            />
            <FilterPicker
              label="Site"
              value={site}
              options={[...account.sites.keys()]}
              onOpen={view.reloadSites}
              onPick={(picked) => change({ within: picked })}
            />
            <FilterPicker
              label="Metric"
              open
              value={metric}
              options={value?.metrics ?? []}
              onPick={(picked) => change({ metric: picked, sort: picked && 'value' })}
            />
          </header>
          {total !== 0 && !(error && !value) && (
            <DeviceTable
              view={view}
              zone={zone}
              rows={value?.items ?? []}
              now={value ? Date.parse(value.at) : 0}
              metric={metric}
              order={order}
              onOrder={({ sort, reverse }) => change({ sort: reverse ? `-${sort}` : sort })}
            />
          )}
          {!value && !isRefused && <Pending error={error} retrying={retrying} />}
          {!value && isRefused && (
            <p class="nothing" role="alert">
              {error}{' '}
              <Link class="action" to={{ page: 'overview' }}>
                Show all devices
              </Link>
            </p>
          )}
          {value && total === 0 && <p class="nothing">No device matches.</p>}
          {pagedTotal > offset && (
            <footer class="foot">
              <span class="quiet">{value && `As of ${formatClock(Date.parse(value.at), zone, SECOND)}`}</span>
              <Pager first={offset} size={ROWS} total={pagedTotal} onMove={moveTo} />
            </footer>
          )}
        </section>
        <p class="log-link">
          <Link class="action" to={{ page: 'changes', site }}>
            Log of changes
          </Link>
        </p>
      </main>
    </>
  );
}
