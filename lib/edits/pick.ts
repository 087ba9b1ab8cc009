// Plans a deletion, and the first half of a move: finds the stored readings that the filters pick.

import { type Swap, valueAt } from '../changes/swaps.ts';
import { entry } from '../core/collections.ts';
import { CHANGE_LIMITS } from '../core/limits.ts';
import { isCalculated } from '../core/readings/calculated.ts';
import { DELETED } from '../core/readings/deletions.ts';
import { compareNames } from '../core/readings/names.ts';
import { countReadings, type Value } from '../core/readings/series.ts';
import { readState, type State } from '../state/index.ts';
import { closedError, countKeptOut, refuseClosed, resultError } from './checks.ts';
import { withDraft } from './drafts.ts';
import type { EditPorts, EditRecord, Picking } from './record.ts';
import { tallied } from './tally.ts';

/** Keeps a step short where readings are sparse. A stretch is some dozens of panes. */
const STRETCHES_PER_STEP = 100;

/** `above: 10, below: 20` picks what lies between, and `above: 150, below: -50` what lies outside. Neither picks a label. */
function picksValue({ above, below }: Picking, value: Value): boolean {
  if (typeof value === 'string') return above === undefined && below === undefined;
  if (value === DELETED) return false;
  if (above !== undefined && below !== undefined && above >= below) return value > above || value < below;
  return value > (above ?? Number.NEGATIVE_INFINITY) && value < (below ?? Number.POSITIVE_INFINITY);
}

interface Picked {
  readonly swaps: Swap[];
  readonly until: number;
  /** A formula's metric that the filters would pick, if they meet nothing that was sent. */
  readonly onlyResult: string | undefined;
}

async function pickSome(state: State, picking: Picking, from: number, enough: number): Promise<Picked> {
  const { site, device, metric: only, span } = picking;
  // Even without a start it is refused, since the hours would keep what it is meant to delete or move.
  if (await state.hasExpired(picking, { from, to: span.to })) throw closedError(state.config, site);
  const wanted = picking.metrics && new Set(picking.metrics);
  const found = new Map<string, { times: number[]; before: Value[] }>();
  const read = { readings: 0, stretches: 0, until: span.to, isAnySent: false };
  let result: string | undefined;
  const options = { metric: only, withDeletions: true, enough: Math.ceil(enough / 20) };
  for await (const { items, until } of state.readings({ site, device }, { from, to: span.to }, options)) {
    for (const series of items) {
      if (wanted && !wanted.has(series.metric)) continue;
      series.times.forEach((time, index) => {
        const value = valueAt(series, index);
        if (value === DELETED) return;
        const isSent = !isCalculated(series.orders[index]!);
        read.isAnySent ||= isSent;
        if (!isSent) result ??= series.metric;
        if (!isSent || !picksValue(picking, value)) return;
        const { times, before } = entry(found, series.metric, () => ({ times: [], before: [] }));
        times.push(time);
        before.push(value);
      });
    }
    read.readings += countReadings(items);
    read.until = until;
    if (read.readings >= enough || ++read.stretches === STRETCHES_PER_STEP) break;
  }
  const swaps = [...found]
    .sort(([a], [b]) => compareNames(a, b))
    .map(([metric, { times, before }]) => ({ site, device, metric, times, before, after: times.map(() => DELETED) }));
  return { swaps, until: read.until, onlyResult: read.isAnySent ? undefined : result };
}

export async function pick(ports: EditPorts, edit: EditRecord): Promise<EditRecord> {
  const picking = edit.picking!;
  const isMove = edit.action === 'move';
  const enough = ports.readingsPerPart ?? CHANGE_LIMITS.readingsPerPart;
  const { swaps, until, onlyResult } = await readState(ports, (state) =>
    pickSome(state, picking, edit.position, enough),
  );
  refuseClosed(ports.config, swaps);
  const isLast = until >= picking.span.to;
  if (isLast && onlyResult !== undefined && !edit.tally.all) throw resultError(onlyResult);
  const tally = tallied(edit.tally, swaps, isMove ? {} : { keptOut: countKeptOut(ports.config, swaps) });
  const drafted = await withDraft(ports, edit, isMove ? 'inputs' : 'plan', { swaps, tally, position: until });
  if (drafted.position < picking.span.to) return drafted;
  return { ...drafted, next: drafted.inputs.length > 0 ? 'place' : 'await consent', position: 0 };
}
