// The figures and the table under a trend, with the controls that choose them.

import type { ComponentChildren, JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { sum } from '../../core/collections.ts';
import type { Span } from '../../core/time/time.ts';
import type { Zone } from '../../core/time/zones.ts';
import { counted, formatSpan } from '../common/format.ts';
import { amend } from '../common/place.ts';
import { distinctDevices } from '../common/series.ts';
import { Choices, CsvButton } from '../controls/controls.tsx';
import { Note } from '../controls/states.tsx';
import type { Deletion, Scope } from '../device/delete-dialog.tsx';
import type { View } from '../frame/frame.tsx';
import { askSeries, type SeriesRows, seriesPages } from './ask-series.ts';
import { ExpressionInput, type Word } from './expression-input.tsx';
import { FiguresTable } from './figures-table.tsx';
import { spotOf } from './lines.ts';
import { PeriodTable } from './period-table.tsx';
import { MOST_LISTED, ReadingsTable, readingsOf } from './readings-table.tsx';
import { useCuts } from './strips.ts';
import { PER, PERIODS, READINGS, tableChoiceOf, titleOf } from './table-choice.ts';
import type { ChosenRange } from './use-range.ts';
import { useRangeAnswer } from './use-range-answer.ts';
import { type Catalogue, type Series, withReadings } from './use-series.ts';

interface FieldProps {
  readonly label: string;
  readonly name: 'while' | 'per';
  readonly value: string | undefined;
  readonly placeholder: string;
  readonly words: readonly Word[];
}

/** An expression that goes into the address once it is typed. */
function AddressField({ name, value = '', ...rest }: FieldProps): JSX.Element {
  const [text, setText] = useState(value);
  useEffect(() => setText(value), [value]);
  const done = (): void => {
    if (text.trim() !== value) amend({ [name]: text.trim() });
  };
  return <ExpressionInput {...rest} value={text} onInput={setText} onDone={done} />;
}

/** What the figures cover, if that is more than was asked for. */
function widenedSpan({ rows }: SeriesRows, asked: Span): Span | undefined {
  return [...rows.values()]
    .flat()
    .map(spotOf)
    .find(({ from, to }) => from < Math.floor(asked.from) || to > asked.to);
}

interface TablesProps {
  readonly view: View;
  readonly catalogue: Catalogue;
  readonly series: readonly Series[];
  readonly range: ChosenRange;
  readonly zone: Zone;
  readonly scope: Scope | undefined;
  readonly actionsOf: (series: Series) => ComponentChildren;
  readonly onDelete: ((deletion: Deletion) => void) | undefined;
}

export function TrendTables({
  view,
  catalogue,
  series,
  range,
  zone,
  scope,
  actionsOf,
  onDelete,
}: TablesProps): JSX.Element {
  const { account, place } = view;
  const { api } = account;
  const asked = withReadings(series);
  const condition = { while: place.while };
  const figures = useRangeAnswer(['figures', condition], asked, range, async (signal) => {
    const answer = await askSeries(api, asked, range, condition, signal);
    return { ...answer, widened: widenedSpan(answer, range) };
  });
  const cuts = useCuts(account, catalogue, asked);
  const words = [...cuts.flatMap(({ label }) => label ?? []), ...distinctDevices(asked).flatMap(catalogue.seriesOf)];
  const count = figures.value && sum([...figures.value.rows.values()].flat().map((row) => row.count));
  const canList = count === undefined || count <= MOST_LISTED;
  const by = tableChoiceOf(place, range, canList);
  const question = { ...(by === PER ? { per: place.per } : { every: by }), ...condition };
  const isUnfinished = by === PER && place.per === undefined;
  // Until the readings are counted, it is not known which table suits the range.
  const isKnown = count !== undefined && !isUnfinished;
  const refusal = figures.value?.refusals.join(' ') ?? figures.error;
  const { expiry, widened } = figures.value ?? {};
  const tablePages = () => (by === READINGS ? readingsOf(api, asked, range) : seriesPages(api, asked, range, question));
  const shared = { account, series: asked, range, zone };
  return (
    <>
      <section class="panel" aria-label="Figures" aria-busy={figures.loading}>
        <header class="trend-header">
          <h2>Figures</h2>
          <AddressField
            label="Only while"
            name="while"
            value={place.while}
            placeholder={`e.g. ${cuts.findLast(({ label }) => !label)?.per ?? 'speed > 0'}`}
            words={words}
          />
          <CsvButton
            name="figures"
            label="Download the figures"
            pages={() => seriesPages(api, asked, range, condition)}
          />
        </header>
        {refusal && <Note warn>{refusal}</Note>}
        {expiry && <Note>{expiry}</Note>}
        {widened && (
          <Note>{`Only whole hours remain of expired readings, so these are for ${formatSpan(widened.from, widened.to, zone)}.`}</Note>
        )}
        <FiguresTable series={series} figures={figures.value} actionsOf={actionsOf} />
      </section>
      {asked.length > 0 && !((refusal || expiry) && count === 0) && (
        <>
          <div class="table-tools">
            <Choices
              label="Table"
              choices={[
                ...(place.while === undefined ? [[READINGS, 'Readings'] as const] : []),
                ...PERIODS,
                [PER, 'Run or lot'],
              ]}
              value={count === undefined ? place.by : by}
              onPick={(picked) => amend({ by: picked, per: picked === PER ? (place.per ?? cuts[0]?.per) : undefined })}
            />
            {by === PER && (
              <AddressField
                label="Each"
                name="per"
                value={place.per}
                placeholder="e.g. lot, or speed > 0"
                words={words}
              />
            )}
            <CsvButton
              name={by === READINGS ? 'readings' : titleOf(question)}
              pages={isKnown ? tablePages : undefined}
            />
          </div>
          {isUnfinished && <Note>Type a label's name for a row per lot, or a condition for a row per run.</Note>}
          {isKnown && by !== READINGS && <PeriodTable {...shared} title={titleOf(question)} question={question} />}
          {isKnown && by === READINGS && canList && <ReadingsTable {...shared} scope={scope} onDelete={onDelete} />}
          {isKnown && by === READINGS && !canList && (
            <Note>{`${counted(count, 'reading')} are too many to list. Zoom in, or download the CSV.`}</Note>
          )}
        </>
      )}
    </>
  );
}
