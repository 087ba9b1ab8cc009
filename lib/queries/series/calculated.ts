// Lists one device's rows for a question with `while`, `per` or `summary`.

import { LIMITS } from '../../core/limits.ts';
import type { SeriesRow } from '../../core/wire/series.ts';
import type { Expression } from '../../formulas/language/expression.ts';
import type { DeviceReader, State } from '../../state/index.ts';
import { MAX_READS_PER_PAGE, type Mark, type Position } from '../paging.ts';
import { type PeriodRows, type RowsRead, readConditionally } from './conditional.ts';
import { planSeries, positionOf, type SeriesPlan, type SeriesQuestion } from './plan.ts';
import { readTogether } from './rows.ts';
import { checkColumns, summaryRow } from './summary.ts';

type Marks = AsyncGenerator<Iterable<Mark<SeriesRow>>>;

/** Joins several series' rows, each in time order, by their start. */
function* byPeriod(series: readonly Iterator<Mark<SeriesRow>>[]): Generator<PeriodRows> {
  const startOf = (mark: Mark<SeriesRow> | undefined): number => Number(mark?.at[3] ?? Number.POSITIVE_INFINITY);
  const heads = series.map((marks): Mark<SeriesRow> | undefined => marks.next().value);
  for (;;) {
    const start = Math.min(...heads.map(startOf));
    if (start === Number.POSITIVE_INFINITY) return;
    const rows = heads.map((head) => (startOf(head) === start ? head!.row : undefined));
    for (const [index, row] of rows.entries()) if (row) heads[index] = series[index]!.next().value;
    yield { start, rows };
  }
}

async function* readRows(
  state: State,
  plans: readonly SeriesPlan[],
  question: SeriesQuestion,
): AsyncGenerator<RowsRead> {
  if (question.while || question.per) return yield* readConditionally(state, plans, question);
  const { periods, span } = plans[0]!;
  for await (const [read, makers] of readTogether(plans)) {
    const resumeAt = (): number => (read.until < span.to ? periods.at(read.until).from : span.from);
    yield { periods: byPeriod(makers.map((rows) => rows.completedBy(read))), panes: read.panes, resumeAt };
  }
}

/** Lists what `rowOf` makes of each period, as the rows of one series. */
async function* listAs(
  state: State,
  plan: SeriesPlan,
  reads: AsyncIterable<RowsRead>,
  rowOf: (period: PeriodRows) => SeriesRow | undefined,
): Marks {
  function* marksOf(periods: Iterable<PeriodRows>): Generator<Mark<SeriesRow>> {
    for (const period of periods) {
      const row = rowOf(period);
      if (row) yield { at: positionOf(plan, period.start), row };
    }
  }
  let panes = 0;
  for await (const read of reads) {
    yield marksOf(read.periods);
    panes += read.panes;
    const from = read.resumeAt();
    if (from <= plan.span.from) continue;
    yield [{ at: positionOf(plan, from), reads: (panes / state.affordablePanes) * MAX_READS_PER_PAGE }];
    panes = 0;
  }
}

async function* listSummary(
  state: State,
  reader: DeviceReader,
  question: SeriesQuestion,
  summary: Expression,
  [site, device, , resumeAt]: Position,
): Marks {
  const metrics = summary.variables.map(({ name }) => name);
  const planned = await planSeries(state, reader, { ...question, metrics }, state.host.now(), []);
  const own = planned.filter(({ metric }) => metrics.includes(metric));
  const [first] = own;
  if (!first) return;
  checkColumns(summary, own);
  // Each series' own first and last reading would give `all` a different period for each.
  const from = Math.min(...own.map(({ bounds }) => bounds.from));
  const bounds = { from, to: Math.max(...own.map(({ bounds }) => bounds.to)) };
  const resumes = reader.site === site && reader.device === device && typeof resumeAt === 'number';
  const span = resumes ? { ...first.span, from: Math.max(resumeAt, first.span.from) } : first.span;
  const plans = own.map((plan) => ({ ...plan, bounds, span }));
  const reads = readRows(state, plans, question);
  yield* listAs(state, { ...first, metric: '', span }, reads, (period) => summaryRow(summary, plans, period));
}

/** The rows come series by series. The later ones are worked out along with the first, while they fit a page. */
async function* listEach(state: State, plans: readonly SeriesPlan[], question: SeriesQuestion): Marks {
  for (let next = 0; next < plans.length; ) {
    const first = plans[next]!;
    const unlike = plans.findIndex(
      ({ every, span }, index) => index > next && (every !== first.every || span.from !== first.span.from),
    );
    const together = plans.slice(next, unlike < 0 ? undefined : unlike);
    const later = together.slice(1).map((plan) => ({ plan, marks: [] as Mark<SeriesRow>[] }));
    let kept = 0;
    function keepLater({ start, rows }: PeriodRows): SeriesRow | undefined {
      for (const [index, { plan, marks }] of later.entries()) {
        const row = rows[index + 1];
        if (!row) continue;
        marks.push({ at: positionOf(plan, start), row });
        kept++;
      }
      while (kept > LIMITS.pageRows) kept -= later.pop()!.marks.length;
      return rows[0];
    }
    yield [{ at: [first.reader.site, first.reader.device, first.metric] }];
    yield* listAs(state, first, readRows(state, together, question), keepLater);
    for (const { marks } of later) yield marks;
    next += 1 + later.length;
  }
}

export async function* listCalculated(
  state: State,
  reader: DeviceReader,
  question: SeriesQuestion,
  start: Position,
): Marks {
  yield [{ at: [reader.site, reader.device] }];
  if (question.summary) return yield* listSummary(state, reader, question, question.summary, start);
  yield* listEach(state, await planSeries(state, reader, question, state.host.now(), start), question);
}
