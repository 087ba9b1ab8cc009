// The SQL of the view `recent_windows`: the windows that start yesterday or later (UTC).
// With steps or counters, it also reads the days of the longest `hold` before that. On AWS the rules of `metrics` are
// written into the view, so the CDK refuses more of them than Glue or Athena can store.
import type { Rules } from '../core/summaries/kinds.ts';
import type { WindowSpec } from '../core/summaries/windows.ts';
import type { Dialect } from '../core/text/sql-dialects.ts';
import { DAY, END_OF_TIME } from '../core/time/time.ts';
import { KIND_SQL, sqlMean, sqlVariance } from './aggregates.ts';
import { SeriesKinds } from './series-kinds.ts';

const daysAgo = (days: number): string => `CAST(current_date - INTERVAL '${days}' DAY AS DATE)`;

/** The rows to put in windows, and how to summarise them. */
interface WindowRecipe {
  /** A SELECT of the series' names, `value`, the `columns`, and `_anchor`: a row is in the windows that hold that time. */
  readonly rows: string;
  readonly columns: readonly string[];
  readonly condition: string;
  readonly count: string;
  readonly mean: string;
  readonly stddev: string;
  readonly increase: string;
}

const STDDEV = `sqrt(${sqlVariance('rise')})`;

function forGauges(dialect: Dialect): WindowRecipe {
  return {
    rows: `SELECT site, device, metric, value, ${dialect.toMillis('ts')} AS _anchor
FROM readings WHERE day >= CAST(${daysAgo(1)} AS VARCHAR)`,
    columns: [],
    condition: 'true',
    count: 'count(*)',
    mean: sqlMean('value'),
    stddev: STDDEV,
    increase: 'CAST(NULL AS DOUBLE)',
  };
}

/** A step's reading is also copied into the windows that hold the next reading, since its value may be carried into them. */
function forKinds(dialect: Dialect, kinds: SeriesKinds, firstStart: string): WindowRecipe {
  const source = `SELECT site, device, metric, value, ${dialect.toMillis('ts')} AS _time,
  ${firstStart} AS _from, ${END_OF_TIME} AS _to
FROM readings WHERE day >= CAST(${daysAgo(1 + Math.ceil(kinds.longestHold / DAY))} AS VARCHAR)`;
  const columns = ['_time', '_kind', '_until', '_baseline'];
  return {
    rows: `SELECT site, device, metric, value, ${columns.join(', ')}, CASE n WHEN 0 THEN _time ELSE _next END AS _anchor
FROM (
${kinds.withNeighbours(source, '_to')}
) AS held CROSS JOIN ${dialect.countTo(1, 'copies')}
WHERE n = 0 OR (${KIND_SQL.isHeld} AND _next IS NOT NULL)`,
    columns,
    condition: '(_anchor = _time OR (_time < _from AND _until > _from))',
    count: KIND_SQL.count,
    mean: KIND_SQL.mean,
    stddev: `CASE WHEN ${KIND_SQL.isAveragedBy('readings', 'min(_kind)')} THEN ${STDDEV} END`,
    increase: KIND_SQL.increaseOfCounters,
  };
}

export function recentWindowsSql(dialect: Dialect, specs: readonly WindowSpec[], rules: Rules): string {
  const kinds = new SeriesKinds(rules);
  const firstStart = dialect.toMillis(`CAST(${daysAgo(1)} AS TIMESTAMP)`);
  const recipe = kinds.areAllGauges ? forGauges(dialect) : forKinds(dialect, kinds, firstStart);
  const kept = ['site', 'device', 'metric', 'value', '_anchor', ...recipe.columns].join(', ');
  const memberships = specs.map(({ size, every }) => {
    const age = `(_anchor % ${every} + n * CAST(${every} AS BIGINT))`;
    return `    SELECT ${kept}, _anchor - ${age} AS _from, _anchor - ${age} + ${size} AS _to
    FROM anchored CROSS JOIN ${dialect.countTo(Math.ceil(size / every) - 1, 'steps')}
    WHERE ${age} < ${size}`;
  });
  // Deviations are taken from the window's minimum, so that a meter near 1e9 keeps its digits.
  return `WITH anchored ${dialect.inlinedAs} (
${recipe.rows}
)
SELECT site, device, metric,
  ${dialect.fromMillis('_from')} AS start_time, ${dialect.fromMillis('_to')} AS end_time,
  ${recipe.count} AS "count", ${recipe.mean} AS mean, min(value) AS "min", max(value) AS "max",
  ${recipe.stddev} AS stddev,
  CAST(CAST(${dialect.fromMillis('_from')} AS DATE) AS VARCHAR) AS day,
  ${recipe.increase} AS increase
FROM (
  SELECT *, value - min(value) OVER (PARTITION BY site, device, metric, _from, _to) AS rise
  FROM (
${memberships.join('\n    UNION ALL\n')}
  ) AS memberships
  WHERE _from >= ${firstStart} AND ${recipe.condition}
) AS risen
GROUP BY site, device, metric, _from, _to`;
}
