// Finds the readings around the latest one without reading all history, which Athena would bill.
// Any reading that is known to exist is a bound: the latest is no older, so earlier days need not be searched.
import { sqlText } from '../core/text/sql-dialects.ts';
import { DAY, dayOf, HOUR } from '../core/time/time.ts';
import { COMPACTED_READINGS, DELETIONS, INCOMING_READINGS, selectReadings, where } from '../lake/index.ts';
import type { Filter } from '../queries/filter.ts';
import { listLatest } from '../queries/readings.ts';
import type { State } from '../state/index.ts';

/** Gives SQL for a part of `readings` that is complete from `daysBefore` days before the latest reading's UTC day. */
export type RecentReadings = (daysBefore: number) => string;

export const unbounded: RecentReadings = () => 'readings';

/** How many reads of the state, of some hundred devices each, may look for a recent reading. */
const MAX_READS = 25;
/** The lake may not yet have the state's latest reading, but only those a little before it. */
const LAG = HOUR;

/**
 * Takes the bound from the state: a recent reading that the filter picks, and that is not in the future. On AWS, a
 * series' first reading after an hour or more of silence can therefore leave an answer empty until the lake has it.
 */
export async function boundedByState(state: State, filter: Filter, now: number): Promise<RecentReadings> {
  let known = Number.NEGATIVE_INFINITY;
  let reads = 0;
  for await (const marks of listLatest(state, filter)([])) {
    for (const { row } of marks) if (row && Date.parse(row.time) <= now) known = Math.max(known, Date.parse(row.time));
    if (known > now - DAY || ++reads === MAX_READS) break;
  }
  if (!Number.isFinite(known)) return unbounded;
  return (daysBefore) => `(SELECT * FROM readings WHERE day >= ${sqlText(dayOf(known - LAG - daysBefore * DAY))})`;
}

/**
 * For a query of all series that is saved in Athena, where no server can ask the state. It is bounded by the last
 * compacted day before today that has no deletions, and so has a reading. `$partitions` reads no file.
 */
export const boundedByCatalog: RecentReadings = (daysBefore) => {
  const first = `CAST(CAST(max(day) AS DATE) - INTERVAL '${daysBefore}' DAY AS VARCHAR)`;
  const bound = `SELECT coalesce(${first}, '') FROM (
  SELECT day FROM "${COMPACTED_READINGS.name}$partitions" WHERE day < CAST(current_date AS VARCHAR)
  EXCEPT SELECT day FROM "${DELETIONS.name}$partitions"
  EXCEPT SELECT day FROM ${INCOMING_READINGS.name} WHERE value IS NULL
) AS whole_days`;
  return `(${selectReadings(` WHERE day >= (${bound})`)})`;
};

/**
 * A SELECT of the readings that meet `names`, with the time of the latest as `_latest`. The caller must keep to those
 * that are no more than `reach` milliseconds before the start of its UTC day.
 *
 * @param before SQL for a time. Later readings do not count as the latest, so that a fast clock cannot choose the period.
 */
export function withLatest(recent: RecentReadings, names: readonly string[], reach: number, before: string): string {
  return `SELECT site, device, metric, ts, value, _latest
FROM ${recent(Math.ceil(reach / DAY))} AS recent CROSS JOIN (
SELECT max(ts) AS _latest FROM ${recent(0)} AS searched${where([...names, `ts < ${before}`])}
) AS latest${where(names)}`;
}
