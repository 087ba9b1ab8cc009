import { KIND_SQL } from './kind-aggregates.ts';
import { SCALE, type SeriesKinds } from './series-kinds.ts';

/**
 * A SELECT of `metric`, `site`, `mean`, `readings`, `devices` and `increase`, by the rules of queries/fleet-tallies.ts.
 * @param source as for `SeriesKinds.withNeighbours`
 * @param hasEnd whether the period has one. If not, each series ends at its last reading.
 * @param group the columns that name a row
 */
export function fleetByKind(kinds: SeriesKinds, source: string, hasEnd: boolean, group = 'site'): string {
  return `SELECT metric, ${group},
  CASE WHEN count(*) = 1 THEN min(mean) ELSE sum(mean / ${SCALE} * devices) / sum(devices) * ${SCALE} END AS mean,
  sum(readings) AS readings, sum(devices) AS devices, ${KIND_SQL.increase('rises')} AS increase
FROM (
SELECT metric, ${group}, ${KIND_SQL.mean} AS mean,
  ${KIND_SQL.count} AS readings, count(DISTINCT device) AS devices, sum(${KIND_SQL.counterRise}) AS rises
FROM (
${kinds.withNeighbours(source, hasEnd ? '_to' : '_time')}
) AS held
WHERE ${KIND_SQL.bearsOnPeriod}
GROUP BY metric, ${group}, CASE WHEN _kind IN ('step', 'angle') THEN _kind END
) AS tallies
GROUP BY metric, ${group}`;
}
