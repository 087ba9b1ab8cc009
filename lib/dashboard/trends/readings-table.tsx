import type { JSX } from 'preact';
import type { Transport } from '../../client/transport.ts';
import { collect, entry, groupBy } from '../../core/collections.ts';
import type { Span } from '../../core/time/time.ts';
import type { Zone } from '../../core/time/zones.ts';
import type { Reading } from '../../core/wire/rows.ts';
import type { Account } from '../answers/account.ts';
import { loadKept } from '../answers/expiry.ts';
import { decimalsOf, formatMoment, formatNumber, formatState, unitOf } from '../common/format.ts';
import type { SeriesId } from '../common/series.ts';
import { IconButton } from '../controls/icon.tsx';
import { Note, Pending } from '../controls/states.tsx';
import { type Column, Table } from '../controls/table.tsx';
import type { Deletion, Scope } from '../device/delete-dialog.tsx';
import { readingPages } from '../device/readings.ts';
import { headingOf } from './period-table.tsx';
import type { ChosenRange } from './use-range.ts';
import { useRangeAnswer } from './use-range-answer.ts';
import { type Series, seriesKey } from './use-series.ts';

/** A range with more is not listed. CSV has no limit. */
export const MOST_LISTED = 20_000;

type Row = readonly [time: number, values: Map<string, number>];

/** The readings of some series, one series after another. */
export async function* readingsOf(api: Transport, series: readonly SeriesId[], span: Span): AsyncGenerator<Reading[]> {
  for (const { site, device, metric } of series) yield* readingPages(api, { site, device, metric }, span, undefined);
}

function arrange(readings: readonly Reading[]): { rows: Row[]; decimals: Map<string, number>; unit: number } {
  const byTime = new Map<number, Map<string, number>>();
  const decimals = new Map<string, number>();
  for (const [key, own] of groupBy(readings, seriesKey)) {
    decimals.set(key, decimalsOf(own.map(({ value }) => value)));
    for (const { time, value } of own) entry(byTime, Date.parse(time), () => new Map()).set(key, value);
  }
  return { rows: [...byTime].sort(([a], [b]) => b - a), decimals, unit: unitOf([...byTime.keys()]) };
}

interface ReadingsProps {
  readonly account: Account;
  readonly series: readonly Series[];
  readonly range: ChosenRange;
  readonly zone: Zone;
  /** What a row's Delete covers. Without it, each value has a button of its own. */
  readonly scope: Scope | undefined;
  /** Undefined for a token that may not delete. */
  readonly onDelete: ((deletion: Deletion) => void) | undefined;
}

export function ReadingsTable({ account, series, range, zone, scope, onDelete }: ReadingsProps): JSX.Element | null {
  const answer = useRangeAnswer(['readings'], series, range, async (signal) => {
    const lists = await Promise.all(
      series.map(({ site, device, metric }) =>
        loadKept((start) => collect(readingPages(account.api, { site, device, metric }, range, signal, start))),
      ),
    );
    return { ...arrange(lists.flatMap(({ value = [] }) => value)), expiry: lists.find(({ expiry }) => expiry)?.expiry };
  });
  if (!answer.value) return <Pending {...answer} />;
  const { rows, decimals, unit, expiry } = answer.value;
  const note = expiry ? <Note>{expiry}</Note> : null;
  if (rows.length === 0) return note;
  const moment = (time: number): string => formatMoment(time, zone, unit);
  const remove = (what: Scope, time: number) => () => onDelete!({ ...what, span: { from: time, to: time + 1 } });
  const columnOf = (each: Series): Column<Row> => ({
    heading: headingOf(each, series),
    unit: each.unit,
    cell([time, values]) {
      const value = values.get(seriesKey(each));
      if (value === undefined) return '';
      const label = `Delete ${headingOf(each, series)} of ${moment(time)}`;
      return (
        <span class="reading">
          {each.onOff ? formatState(value) : formatNumber(value, decimals.get(seriesKey(each)))}
          {onDelete && !scope && <IconButton icon="trash" label={label} onClick={remove(each, time)} />}
        </span>
      );
    },
  });
  const deletion: Column<Row> = {
    heading: '',
    cell: ([time]) => (
      <button
        type="button"
        class="inline"
        aria-label={`Delete readings of ${moment(time)}`}
        onClick={remove(scope!, time)}
      >
        Delete
      </button>
    ),
  };
  const time: Column<Row> = { heading: 'Time', cell: ([at]) => moment(at) };
  const columns = [time, ...(onDelete && scope ? [deletion] : []), ...series.map(columnOf)];
  return (
    <>
      {note}
      <Table<Row> title="Readings" rows={rows} columns={columns} />
    </>
  );
}
