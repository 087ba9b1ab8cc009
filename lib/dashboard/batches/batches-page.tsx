import type { JSX } from 'preact';
import { LIMITS } from '../../core/limits.ts';
import { isAhead } from '../../core/readings/stale.ts';
import { ceilTo, floorTo, formatDuration, HOUR } from '../../core/time/time.ts';
import { useAnswer } from '../answers/use-answer.ts';
import { ReadingHistory } from '../changes/reading-history.tsx';
import { formatMoment } from '../common/format.ts';
import { useStateOf } from '../common/hooks.ts';
import { amend } from '../common/place.ts';
import { choiceOf, resolveRange } from '../common/range.ts';
import { takeRows } from '../common/rows.ts';
import { CsvButton, FindMetric, Link } from '../controls/controls.tsx';
import { Picker } from '../controls/picker.tsx';
import { RangeBar, UnreadRange } from '../controls/range-bar.tsx';
import { Empty, Note, Pending } from '../controls/states.tsx';
import { DeleteDialog } from '../device/delete-dialog.tsx';
import { type DeviceView, FEW_METRICS, NewestNote, showAround } from '../device/device-view.tsx';
import { Tools } from '../frame/frame.tsx';
import { LabOffer } from '../settings/lab-offer.tsx';
import { Results } from './batch-results.tsx';
import { type Batch, studyOf } from './batches.ts';
import { LabForm } from './lab-form.tsx';
import { batchPages, isLive } from './load-batches.ts';

export function BatchesPage(view: DeviceView): JSX.Element {
  const { account, place, id, zone, latest } = view;
  const { samples } = account;
  const sample = [place.sample, ...samples.filter((each) => latest.has(each)), samples[0]].find((each) =>
    samples.includes(each ?? ''),
  );
  const lastSampled = latest.get(sample ?? '')?.time;
  const newest = lastSampled ?? view.newest;
  const range = resolveRange(place, '7d', newest, Date.now(), zone);
  // A moving range is rounded to whole hours, so that the batches are not loaded again each time it moves.
  const asked = range.moving ? { from: floorTo(range.from, HOUR), to: ceilTo(range.to, HOUR) } : range;
  const pages = (signal?: AbortSignal) => batchPages(account.api, { ...id, metric: sample! }, asked, signal);
  const timing = account.batchTimings.get(sample ?? '') ?? { carryOver: 0, lag: 0 };
  const [correcting, setCorrecting] = useStateOf<Batch>(sample);
  const [deleting, setDeleting] = useStateOf<Batch>([place, sample]);
  const [tracing, setTracing] = useStateOf<Batch>([place, sample]);
  const {
    value: study,
    error,
    loading,
    retrying,
  } = useAnswer({
    key: ['batches', id, sample, choiceOf(range)],
    load: async (signal) => {
      const { rows, complete } = await takeRows(sample === undefined ? [] : pages(signal));
      return studyOf(rows, complete, { ...timing, zone, kindOf: (metric) => view.labelOf(metric).kind });
    },
    readings: [
      // A batch can reach back before the range, but later readings than the newest sample are in none.
      { ...id, to: Math.min(asked.to, (lastSampled ?? -1) + 1) },
      { ...id, metric: sample, to: asked.to },
    ],
    renewOn: [asked.from, asked.to, lastSampled],
  });
  const offer = <LabOffer account={account} metrics={latest.keys()} onMarked={(metric) => amend({ sample: metric })} />;
  if (sample === undefined) {
    return (
      <main>
        {offer}
        <Empty title="No metric is a lab result">
          <p>An admin can mark the one that the lab measures, here or in the settings of its card on Live.</p>
        </Empty>
      </main>
    );
  }

  const label = view.labelOf(sample);
  const onDone = (time?: number): void => {
    setCorrecting(undefined);
    if (time === undefined) return;
    // A range such as "7d" moves by itself to hold a new newest sample, unless that is in the future.
    const followed = range.last && time >= newest && !isAhead(time, Date.now());
    if (!followed && (time < range.from || time >= range.to)) showAround(time, range);
  };
  return (
    <>
      <Tools>
        {(latest.size > FEW_METRICS || place.find) && <FindMetric find={place.find} />}
        {samples.length > 1 && (
          <Picker label="Sample" value={sample} options={samples} onPick={(picked) => amend({ sample: picked })} />
        )}
        <RangeBar presets={['24h', '7d', '30d']} last={range.last} span={range} zone={zone} />
        <CsvButton name={`${id.site} ${id.device} ${sample} batches`} pages={pages} />
      </Tools>
      <main aria-busy={loading}>
        <UnreadRange place={place} zone={zone} />
        {latest.has(sample) && <NewestNote range={range} what="sample" time={newest} zone={zone} />}
        {!isLive(asked) && (
          <Note>
            For ranges over {LIMITS.liveBatchDays} days, the sensors' figures can lack readings that arrived after the
            daily job's last run. The samples are current.
          </Note>
        )}
        {study?.complete === false && (
          <Note warn>There are too many batches to draw them all. Choose a shorter range, or download the CSV.</Note>
        )}
        {offer}
        <LabForm
          key={sample}
          view={view}
          label={label}
          correcting={correcting}
          onDone={onDone}
          samples={study?.batches ?? []}
        />
        {!study && <Pending error={error} retrying={retrying} />}
        {study?.batches.length === 0 && (
          <Empty title={latest.has(sample) ? 'No samples in this range' : 'No lab samples for this device'}>
            <p>
              A batch is what the sensors read between two samples of <b>{label.name}</b>
              {timing.lag > 0 && `, moved back by a lag of ${formatDuration(timing.lag)}`}.{' '}
              {latest.has(sample)
                ? `The newest is dated ${formatMoment(newest, zone)}: choose a range that holds it.`
                : account.role === 'read'
                  ? 'Pick another device above.'
                  : 'Enter the first sample above, send it as a reading, or pick another device.'}
            </p>
          </Empty>
        )}
        {study?.batches[0] && (
          <Results
            view={view}
            label={label}
            study={study}
            span={range}
            lag={timing.lag}
            onCorrect={setCorrecting}
            onHistory={setTracing}
            onDelete={(batch) => {
              setCorrecting(undefined);
              setDeleting(batch);
            }}
          />
        )}
        <p class="log-link">
          <Link class="action" to={{ page: 'changes', ...id, metric: sample }}>
            Changed and deleted samples
          </Link>
        </p>
        {tracing && (
          <ReadingHistory
            api={account.api}
            id={{ ...id, metric: sample }}
            time={tracing.time}
            zone={zone}
            onClose={() => setTracing(undefined)}
          />
        )}
        {deleting && (
          <DeleteDialog
            view={view}
            metric={sample}
            span={{ from: deleting.time, to: deleting.time + 1 }}
            noun="sample"
            onClose={() => setDeleting(undefined)}
          />
        )}
      </main>
    </>
  );
}
