import { WindrowError } from '../core/errors.ts';
import { LIMITS } from '../core/limits.ts';
import type { Scope } from '../core/readings/selection.ts';
import type { Dialect } from '../core/text/sql-dialects.ts';
import type { Span } from '../core/time/time.ts';
import type { Zone } from '../core/time/zones.ts';
import { KEYS } from '../core/wire/history-keys.ts';
import { spanOfRange } from '../core/wire/history-ranges.ts';
import type { HistoryStep, StepOf } from '../core/wire/history-steps.ts';
import type { Point } from '../core/wire/points.ts';
import {
  alwaysHeld,
  nameConditions,
  readingsAround,
  SeriesKinds,
  SiteZones,
  spanOfPeriod,
  timeConditions,
  where,
} from '../lake/index.ts';
import { readState } from '../state/index.ts';
import { chosenSeries, type SeriesId } from './chosen-series.ts';
import { summarizeCorrelation, summarizeQuantiles } from './distributions.ts';
import { summarizeIncrease, summarizeTimeWeighted } from './held-summaries.ts';
import { leftJoin, merge } from './joins.ts';
import { keptConditions } from './kept-readings.ts';
import { summarizeWindows } from './past-windows.ts';
import { loadMatcher, type PointPorts, Points } from './points.ts';
import { columnsOf, type Relation, Statement } from './statement.ts';
import { summarize, summarizeCycles } from './summaries.ts';

/** Splits series into those that a step's filters match and the others of the same sites. */
async function choose(
  points: Points,
  step: StepOf<'read'>,
): Promise<{ sites: string[]; chosen: SeriesId[]; others: SeriesId[] }> {
  const [point, site, equip] = await Promise.all([step.filter, step.siteFilter, step.equipFilter].map(loadMatcher));
  const { graph } = points;
  const isChosen = (record: Point): boolean =>
    (!point || point(record, graph)) &&
    (!equip || equip(graph.follow(record, 'equipRef', record.tags.equipRef) ?? record, graph));

  const found: { name: string; chosen: SeriesId[]; others: SeriesId[] }[] = [];
  for (const name of await points.sites(step)) {
    if (site && !site(graph.site(name), graph)) continue;
    const chosen: SeriesId[] = [];
    const others: SeriesId[] = [];
    for (const records of await points.byDevice(name, step)) {
      for (const record of records) {
        const { device, metric } = record;
        if (device !== null && metric !== null)
          (isChosen(record) ? chosen : others).push({ site: name, device, metric });
      }
    }
    if (chosen.length > 0) found.push({ name, chosen, others });
  }
  return {
    sites: found.map(({ name }) => name),
    chosen: found.flatMap(({ chosen }) => chosen),
    others: found.flatMap(({ others }) => others),
  };
}

/**
 * Compiles a history to one SELECT, which neither reads nor names a site outside `scope`. The caller must have checked
 * that each step's `site` is in the scope.
 */
export async function compileHistory(
  ports: PointPorts,
  dialect: Dialect,
  scope: Scope,
  steps: readonly HistoryStep[],
): Promise<string> {
  const { config } = ports;
  const now = ports.host.now();
  const statement = new Statement(dialect, config);

  // Unless all sites have shifts, the SQL must know which sites have rows, so that one without shifts can be refused.
  const needsSites = !config.shifts && steps.some((step) => 'every' in step && step.every?.unit === 'shift');

  const read = async (step: StepOf<'read'>): Promise<Relation> => {
    const hasFilter = (step.filter ?? step.siteFilter ?? step.equipFilter) !== undefined;
    const choice =
      hasFilter || (needsSites && step.site === undefined)
        ? await readState(ports, async (state) => choose(await Points.open(ports, state, scope), step))
        : undefined;
    const sites = choice?.sites ?? (step.site === undefined ? scope : [step.site]);
    const zones = new SiteZones(config, sites);
    const spanIn = (zone: Zone): Span =>
      step.range === undefined ? spanOfPeriod(step, zone) : spanOfRange(step.range, zone, now);
    const { conditions, span } = timeConditions('ts', zones, spanIn);
    const kept = await keptConditions(ports, { sites, device: step.device }, spanIn);
    const names = [
      ...nameConditions(sites, step),
      ...kept,
      ...(choice ? chosenSeries(choice.chosen, choice.others) : []),
    ];
    const kinds = new SeriesKinds(config, { ...step, sites }, alwaysHeld);
    const select = `SELECT site, device, metric, ${dialect.toMillis('ts')} AS "time", value\nFROM readings`;
    return {
      name: statement.add('read', select + where([...conditions, ...names])),
      columns: [...columnsOf('name', KEYS.series), { name: 'time', type: 'time' }, { name: 'value', type: 'number' }],
      timeColumn: 'time',
      // A last value is not held into the future, so today's hours are those that have passed.
      withNeighbours: [
        kinds.withNeighbours(readingsAround(dialect, kinds, zones, spanIn, names), `least(_to, ${now})`),
      ],
      sites,
      // No reading lies outside these bounds, since ingestion rejects it.
      span: { from: Math.max(span.from, 0), to: Math.min(span.to, now + config.maxFutureSkew) },
    };
  };

  const stack: Relation[] = [];
  const apply = (step: Exclude<HistoryStep, { op: 'read' }>): Relation => {
    const pop = (): Relation => {
      if (stack.length > 0) return stack.pop()!;
      throw new WindrowError('invalid', `Invalid request: steps: ${step.op} has too few histories before it.`);
    };
    const last = pop();
    switch (step.op) {
      case 'merge':
        return merge(statement, pop(), last);
      case 'leftJoin':
      case 'futureLeftJoin':
        return leftJoin(statement, pop(), last, step);
      case 'summarize':
      case 'summarizeIntervals':
        return summarize(statement, last, step);
      case 'summarizeCycles':
        return summarizeCycles(statement, last, step);
      case 'summarizeWindows':
        return summarizeWindows(statement, last, step);
      case 'summarizeTimeWeighted':
        return summarizeTimeWeighted(statement, last, step);
      case 'summarizeIncrease':
        return summarizeIncrease(statement, last, step);
      case 'summarizeQuantiles':
        return summarizeQuantiles(statement, last, step);
      case 'summarizeCorrelation':
        return summarizeCorrelation(statement, last, step);
    }
  };
  for (const step of steps) stack.push(step.op === 'read' ? await read(step) : apply(step));
  if (stack.length > 1) throw new WindrowError('invalid', 'Invalid request: steps: must end in one history.');

  const sql = statement.finish(stack[0]!);
  if (Buffer.byteLength(sql) <= LIMITS.sqlLength) return sql;
  throw new WindrowError(
    'too-large',
    `The query would be ${Buffer.byteLength(sql)} bytes of SQL, over the limit of ${LIMITS.sqlLength}: choose fewer points, or whole sites, devices or metrics, or a shorter time range.`,
  );
}
