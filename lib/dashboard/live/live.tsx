import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { floorTo, formatDuration, HOUR } from '../../core/time/time.ts';
import { AlertList, useAlertDialogs } from '../alerts/alert-list.tsx';
import { gathered } from '../alerts/alerts.ts';
import { DeviceMutes, MuteDeviceButton } from '../alerts/device-mutes.tsx';
import { useAnswer } from '../answers/use-answer.ts';
import { formatMoment } from '../common/format.ts';
import { useNow } from '../common/hooks.ts';
import { amend } from '../common/place.ts';
import { choiceOf, resolveRange } from '../common/range.ts';
import { Choices, CsvButton, FindMetric, useSome } from '../controls/controls.tsx';
import { RangeBar, UnreadRange } from '../controls/range-bar.tsx';
import { Empty, Note } from '../controls/states.tsx';
import { type DeviceView, FEW_METRICS, foundLabels, NewestNote } from '../device/device-view.tsx';
import { Tools } from '../frame/frame.tsx';
import { useMarks } from '../frame/use-alerts.ts';
import { NoteList } from '../notes/note-list.tsx';
import { useNotes } from '../notes/use-notes.ts';
import { SeriesDialog } from '../settings/series-dialog.tsx';
import { SiteSettingsButton } from '../settings/site-dialog.tsx';
import { LatestLabels } from './latest-labels.tsx';
import { Card } from './live-card.tsx';
import { type History, loadHistory } from './load-history.ts';
import { useStaleness } from './use-staleness.ts';

export function LivePage(view: DeviceView): JSX.Element {
  const { account, place, id, zone, newest } = view;
  const now = useNow();
  const range = resolveRange(place, '24h', newest, now, zone);
  const sizes = account.windows.map(({ size }) => formatDuration(size));
  const spec = account.windows[Math.max(sizes.indexOf(place.size ?? ''), 0)]!;
  const series = { ...id, size: formatDuration(spec.size) };
  // The socket brings a moving range's new windows, so its start is rounded down to reload it only once an hour.
  const query = {
    ...series,
    from: new Date(floorTo(range.from - spec.size - spec.every, HOUR)),
    to: range.moving ? undefined : new Date(range.to),
  };
  const history = useAnswer<History>({
    key: ['windows', series, choiceOf(range)],
    load: (signal) => loadHistory(account.api, query, signal),
    readings: [{ ...id, from: query.from.getTime(), to: query.to && range.to + spec.size }],
    ignoresPushes: true,
    renewOn: [query.from.getTime(), query.to?.getTime()],
  });
  const marksOf = useMarks(account, view.alerts, [id], range);
  const notes = useNotes(account, [id], range);
  const isStale = useStaleness(account, id);
  const open = view.alerts.open.filter(({ site, device }) => site === id.site && device === id.device);
  const dialogs = useAlertDialogs(view, zone);
  const labels = foundLabels(view);
  const [shown, more] = useSome(labels, 24);
  const [editing, setEditing] = useState<string>();
  const cutAt = history.value?.cutAt;
  return (
    <>
      <Tools>
        {(view.latest.size > FEW_METRICS || place.find) && <FindMetric find={place.find} />}
        {sizes.length > 1 && (
          <Choices
            label="Window"
            choices={sizes.map((size) => [size, `${size} avg`])}
            value={series.size}
            onPick={(size) => amend({ size })}
          />
        )}
        <RangeBar presets={['6h', '24h', '7d', '30d']} last={range.last} span={range} zone={zone} />
        <CsvButton
          name={`${id.site} ${id.device} windows`}
          pages={() =>
            account.api.pages('/v1/windows', {
              ...series,
              from: new Date(range.from - spec.size),
              to: new Date(range.to),
            })
          }
        />
        <MuteDeviceButton view={view} zone={zone} id={id} />
        <SiteSettingsButton account={account} site={id.site} />
      </Tools>
      <main aria-busy={history.loading}>
        <UnreadRange place={place} zone={zone} />
        <NewestNote range={range} what="reading" time={newest} zone={zone} />
        {open.length > 0 && (
          <section class="panel" aria-label="Open alerts">
            <AlertList view={view} zone={zone} rows={gathered(open)} step={3} dialogs={dialogs} />
          </section>
        )}
        {dialogs.element}
        {editing !== undefined && <SeriesDialog view={view} metric={editing} onClose={() => setEditing(undefined)} />}
        <DeviceMutes view={view} zone={zone} id={id} />
        <LatestLabels account={account} id={id} zone={zone} />
        {!history.value && history.error && <Note warn>The charts could not be loaded. {history.error}</Note>}
        {history.value?.hasExpired && (
          <Note>Readings of this range have expired. Where they have, the charts show each hour's average.</Note>
        )}
        {cutAt && (
          <Note warn>
            There are too many windows to draw, so the charts stop at {formatMoment(cutAt, zone)}. Choose a shorter
            range, or download the CSV.
          </Note>
        )}
        {labels.length === 0 ? (
          <Empty title="No metric matches">
            <p>Clear the search box to see all metrics.</p>
          </Empty>
        ) : (
          <div class="cards" data-count={shown.length}>
            {shown.map((label) => (
              <Card
                key={label.metric}
                view={view}
                label={label}
                range={range}
                now={now}
                isStale={isStale}
                onSettings={() => setEditing(label.metric)}
                spec={spec}
                history={history.value}
                notes={notes}
                marks={marksOf({ ...id, metric: label.metric })}
              />
            ))}
          </div>
        )}
        {more}
        {notes.length > 0 && (
          <div class="panel">
            <NoteList account={account} notes={notes} zone={zone} devices={[id]} />
          </div>
        )}
        <p class="legend">
          <span>
            <i class="key line" /> Running average over {series.size}, every {formatDuration(spec.every)}
          </span>{' '}
          <span>
            <i class="key band" /> Minimum to maximum
          </span>
          {shown.some(({ kind }) => kind?.name === 'step') && <span>Steps show the value that was held</span>}
          {shown.some(({ kind }) => kind?.name === 'counter') && (
            <span>
              <i class="key increase" /> A counter's increase
            </span>
          )}
          {shown.some(({ metric }) => marksOf({ ...id, metric }).alerts.length > 0) && (
            <span>
              <i class="key shade" /> An alert
            </span>
          )}
          <span class="hint">Drag on a chart to zoom</span>
        </p>
      </main>
    </>
  );
}
