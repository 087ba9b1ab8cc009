import type { JSX } from 'preact';
import { useMemo } from 'preact/hooks';
import type { Parameters } from '../../client/transport.ts';
import { entry } from '../../core/collections.ts';
import type { DeviceId } from '../../core/readings/names.ts';
import type { Span } from '../../core/time/time.ts';
import type { Zone } from '../../core/time/zones.ts';
import type { SeriesRow } from '../../core/wire/series.ts';
import type { Account } from '../answers/account.ts';
import { formatNumber, formatSpan } from '../common/format.ts';
import { deviceAmong, distinctDevices } from '../common/series.ts';
import { Note, Pending } from '../controls/states.tsx';
import { type Column, Table } from '../controls/table.tsx';
import { askSeries, type SeriesRows } from './ask-series.ts';
import { figureOf, isOnOff } from './figures.ts';
import type { ChosenRange } from './use-range.ts';
import { useRangeAnswer } from './use-range-answer.ts';
import { type Series, seriesKey } from './use-series.ts';

/** For each device. CSV has no limit. */
const MOST_ROWS = 50_000;

interface Period extends Span {
  readonly label: string | null;
  /** By `seriesKey`. */
  readonly rows: Map<string, SeriesRow>;
}

/** The newest first. Series share a period only if its ends and its name are the same. */
function periodsOf({ rows }: SeriesRows): Period[] {
  const periods = new Map<string, Period>();
  for (const [key, own] of rows) {
    for (const row of own) {
      const { start, end, label } = row;
      const make = (): Period => ({ from: Date.parse(start), to: Date.parse(end), label, rows: new Map() });
      entry(periods, JSON.stringify([start, end, label]), make).rows.set(key, row);
    }
  }
  return [...periods.values()].sort((a, b) => b.from - a.from);
}

/** A series' name as a column's heading, with its device if there are several. */
export function headingOf(named: DeviceId & { readonly name: string }, all: readonly DeviceId[]): string {
  return distinctDevices(all).length > 1 ? `${named.name} · ${deviceAmong(named, all)}` : named.name;
}

function columnOf(series: Series, all: readonly Series[], answer: SeriesRows): Column<Period> {
  const own = answer.rows.get(seriesKey(series)) ?? [];
  const isState = isOnOff(series, own);
  const { what, unit } = own[0] && !series.isSummary ? figureOf(series, own[0], isState) : { what: '', unit: '' };
  return {
    heading: headingOf(series, all),
    unit: [what, unit !== 'h' && unit].filter(Boolean).join(', '),
    cell({ rows }) {
      const row = rows.get(seriesKey(series));
      const { text, detail } = row ? figureOf(series, row, isState) : { text: '', detail: '' };
      return (
        <>
          {text} {detail && <small>{detail}</small>}
        </>
      );
    },
  };
}

interface PeriodTableProps {
  readonly account: Account;
  readonly title: string;
  readonly series: readonly Series[];
  readonly range: ChosenRange;
  readonly zone: Zone;
  /** The `every` or `per` of `GET /v1/series`, and any `while`. */
  readonly question: Parameters;
  readonly pageRows?: number;
}

/** Each series' figure for each period of a range. */
export function PeriodTable({
  account,
  title,
  series,
  range,
  zone,
  question,
  pageRows,
}: PeriodTableProps): JSX.Element {
  const answer = useRangeAnswer(['periods', question], series, range, (signal) =>
    askSeries(account.api, series, range, question, signal, MOST_ROWS),
  );
  const { value } = answer;
  const periods = useMemo(() => (value?.complete ? periodsOf(value) : []), [value]);
  if (!value) return <Pending {...answer} />;
  if (!value.complete) {
    return (
      <Note
        warn
      >{`A device has over ${formatNumber(MOST_ROWS)} rows. Choose longer periods or a shorter range, or download the CSV.`}</Note>
    );
  }
  const period: Column<Period> = {
    heading: 'Period',
    cell: ({ from, to, label }) => (
      <>
        {label !== null && <bdi class="tag">{label}</bdi>} {formatSpan(from, to, zone)}
      </>
    ),
  };
  return (
    <>
      {value.refusals.map((refusal) => (
        <Note warn key={refusal}>
          {refusal}
        </Note>
      ))}
      {value.expiry && <Note>{value.expiry}</Note>}
      {periods.length === 0 && value.refusals.length === 0 && !value.expiry && (
        <Note>No period of this range has readings.</Note>
      )}
      {periods.length > 0 && (
        <Table<Period>
          title={title}
          rows={periods}
          pageRows={pageRows}
          columns={[period, ...series.map((each) => columnOf(each, series, value))]}
        />
      )}
    </>
  );
}
