import type { JSX } from 'preact';
import type { DeviceId } from '../../core/readings/names.ts';
import { Zone } from '../../core/time/zones.ts';
import { announce } from '../answers/cache.ts';
import { useNews } from '../answers/news.ts';
import { formatNumber } from '../common/format.ts';
import { useStateOf } from '../common/hooks.ts';
import { type Place, showLast } from '../common/place.ts';
import type { SeriesId } from '../common/series.ts';
import { Link } from '../controls/controls.tsx';
import { Icon, IconButton } from '../controls/icon.tsx';
import { RangeBar, UnreadRange } from '../controls/range-bar.tsx';
import { Note, Pending } from '../controls/states.tsx';
import { DeleteDialog, type Deletion } from '../device/delete-dialog.tsx';
import { NewestNote } from '../device/device-view.tsx';
import { NO_READINGS, useFirstDevice } from '../device/first-device.tsx';
import { Tools, TopBar, type View } from '../frame/frame.tsx';
import { LostLink } from '../frame/out-of-date.tsx';
import { RangeSelect } from './range-select.tsx';
import { MOST_SERIES, readSeries, showSeries } from './series-address.ts';
import { SeriesPickers } from './series-pickers.tsx';
import { TrendSection } from './trend-section.tsx';
import { TrendTables } from './trend-tables.tsx';
import { newestOf, timeZoneOf, useRange } from './use-range.ts';
import { type Series, seriesKey, useCatalogue, withReadings } from './use-series.ts';

/** The series that the address names, and the device whose metrics are offered. With none named, all of those show. */
function choiceOf(place: Place): { named: SeriesId[]; unreadable: string[]; source: Partial<DeviceId> } {
  const { series: named, unreadable } = readSeries(place.series);
  const { site, device } = place.site === undefined ? (named.at(-1) ?? place) : place;
  const { metric } = place;
  const isOne = named.length === 0 && site !== undefined && device !== undefined && metric !== undefined;
  return { named: isOne ? [{ site, device, metric }] : named, unreadable, source: { site, device } };
}

export function TrendsPage({ view }: { view: View }): JSX.Element {
  const { account, place } = view;
  const { named, unreadable, source } = choiceOf(place);
  const { site, device } = source;
  const id = site !== undefined && device !== undefined ? { site, device } : undefined;
  const first = useFirstDevice(account, { site, device });

  const chosen = named.slice(0, MOST_SERIES);
  const whole = chosen.length === 0 ? id : undefined;
  const devices = whole ? [whole] : chosen;
  const known = useCatalogue(account, devices);
  const catalogue = known.value;
  const all = !catalogue ? [] : whole ? catalogue.seriesOf(whole) : chosen.map(catalogue.describe);
  const series = all.slice(0, MOST_SERIES);
  const drawn = withReadings(series);
  const timeZone = timeZoneOf(account, drawn.length > 0 ? drawn : devices);
  const zone = Zone.named(timeZone);
  // History's addresses mean an hour if they name no range.
  const ranged = useRange(account, place, place.page === 'history' ? '1h' : '24h', drawn);
  const range = ranged.value;
  const link = useNews(account, drawn.length > 0 ? drawn : devices.filter((each) => account.sites.has(each.site)));

  const [deletion, setDeletion] = useStateOf<Deletion>(place);
  const onDelete = account.role === 'read' ? undefined : setDeletion;
  const scope = whole ?? (series.length === 1 ? series[0] : undefined);
  const actionsOf = (each: Series): JSX.Element => (
    <>
      {account.role === 'admin' && each.latest && (
        <Link
          class="square-link"
          title={`Set a limit on ${each.name}`}
          to={{ page: 'alerts', site: each.site, device: each.device, metric: each.metric }}
        >
          <Icon name="bell" />
        </Link>
      )}
      {onDelete && each.latest && (
        <IconButton
          icon="trash"
          label={`Delete this range of ${each.name} of ${each.device}`}
          onClick={() => onDelete({ ...each, span: { from: range!.from, to: range!.to } })}
        />
      )}
      <IconButton
        icon="close"
        label={`Remove ${each.name} of ${each.device}`}
        onClick={() => showSeries(series.filter((other) => other !== each))}
      />
    </>
  );
  const showResult = (result: SeriesId): void => {
    announce(result);
    if (!whole && !chosen.some((each) => seriesKey(each) === seriesKey(result))) showSeries([...named, result]);
  };
  const refusal = whole && catalogue?.refusalOf(whole);
  const total = whole ? all.length : named.length;

  return (
    <>
      <TopBar view={view} timeZone={timeZone} link={link} />
      <SeriesPickers view={view} source={source} chosen={chosen} />
      <Tools>
        <RangeSelect
          value={range?.last ?? (range ? undefined : place.last)}
          otherwise="Fixed range"
          onPick={showLast}
        />
        <RangeBar
          presets={['1h', '24h', '7d', '30d', ['all', 'All']]}
          last={range?.last}
          span={range}
          zone={zone}
          isPending={devices.length === 0 || known.loading}
        />
      </Tools>
      <main class="trends" aria-busy={known.loading || ranged.loading}>
        <UnreadRange place={place} zone={zone} />
        {unreadable.length > 0 && (
          <Note
            warn
          >{`The address names a series as SITE/DEVICE/METRIC, so these are left out: ${unreadable.join(', ')}`}</Note>
        )}
        {total > MOST_SERIES && (
          <Note
            warn={!whole}
          >{`These are the first ${MOST_SERIES} of ${formatNumber(total)} series. Pick any others above.`}</Note>
        )}
        {(!catalogue || refusal) && <Pending error={refusal ?? known.error} retrying={known.retrying} />}
        {catalogue &&
          !refusal &&
          series.length === 0 &&
          (id || first.value === false ? NO_READINGS : <Pending {...first} />)}
        {catalogue && series.length > 0 && !range && <Pending {...ranged} />}
        {catalogue && series.length > 0 && range && (
          <>
            {drawn.length > 0 && <NewestNote range={range} what="reading" time={newestOf(drawn)} zone={zone} />}
            {drawn.length > 0 && (
              <TrendSection
                view={view}
                catalogue={catalogue}
                series={drawn}
                range={range}
                zone={zone}
                source={id}
                onFormula={showResult}
                onDelete={onDelete && scope && (() => onDelete({ ...scope, span: { from: range.from, to: range.to } }))}
              />
            )}
            <TrendTables
              view={view}
              catalogue={catalogue}
              series={series}
              range={range}
              zone={zone}
              scope={scope}
              actionsOf={actionsOf}
              onDelete={onDelete}
            />
          </>
        )}
        {catalogue && deletion && (
          <DeleteDialog
            view={{
              ...view,
              zone,
              id: { site: deletion.site, device: deletion.device },
              labelOf: (metric) => catalogue.describe({ ...deletion, metric }),
            }}
            metric={deletion.metric}
            span={deletion.span}
            noun="reading"
            onClose={() => setDeletion(undefined)}
          />
        )}
      </main>
      <LostLink link={link} />
    </>
  );
}
