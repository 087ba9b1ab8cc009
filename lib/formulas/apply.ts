// Checks formulas, and stores them in place of those before.

import { isDeepStrictEqual } from 'node:util';
import { type Config, zoneOf, zonesOf } from '../core/config/config.ts';
import { fitsPattern, isPattern, patternsMeet } from '../core/config/metric-rules.ts';
import { WindrowError } from '../core/errors.ts';
import { FORMULA_LIMITS } from '../core/limits.ts';
import type { Ports } from '../core/ports.ts';
import { contentHash } from '../core/storage/hash.ts';
import { kindOfRule, traitsOf } from '../core/summaries/kinds.ts';
import { ALL_TIME, DAY, overlaps, parseIsoTime, type Span } from '../core/time/time.ts';
import { describeFormula, type Formula, type FormulaChanges } from '../core/wire/formulas.ts';
import { markFormulas, type StatePorts } from '../state/index.ts';
import { Calculation } from './calculation.ts';
import { inFeedingOrder } from './chain.ts';
import { copyInLake, copyToLake } from './lake-copy.ts';
import { type Entry, isPending, type StoredFormulas, updateFormulas } from './stored.ts';

type ApplyPorts = StatePorts & Pick<Ports, 'lake'>;

/** A removed formula is remembered this long, for deliveries that failed halfway under it and are yet to come again. */
const REMOVED_KEPT = 31 * DAY;
/** Within an item of the table. */
const MOST_STORED_BYTES = 350_000;

const bytesOf = (value: unknown): number => Buffer.byteLength(JSON.stringify(value));

function spanOf(config: Config, formula: Formula): Span {
  const { site = '*' } = formula;
  const zones = isPattern(site) ? zonesOf(config) : [zoneOf(config, site)];
  const invalid = (cause: string): WindrowError =>
    new WindrowError('invalid', `Invalid formula for ${describeFormula(formula)}: ${cause}.`);
  function instantOf(key: 'from' | 'to'): number {
    const time = formula[key] === undefined ? undefined : parseIsoTime(formula[key]);
    const instants = new Set(time ? zones.map((zone) => zone.instantOf(time)) : [ALL_TIME[key]]);
    if (instants.size > 1)
      throw invalid(`the sites are in different zones, so give "${key}" an offset, or name one site`);
    return [...instants][0]!;
  }
  const span = { from: instantOf('from'), to: instantOf('to') };
  if (span.from >= span.to) throw invalid('"from" must be before "to"');
  return span;
}

/**
 * Parses formulas, and checks them against each other.
 * @throws WindrowError
 */
export function calculationsOf(config: Config, formulas: readonly Formula[]): Calculation[] {
  if (bytesOf(formulas) > FORMULA_LIMITS.bytes)
    throw new WindrowError('too-large', `The formulas together are over the limit of ${FORMULA_LIMITS.bytes} bytes.`);
  const all = formulas.map((formula) => new Calculation({ formula, span: spanOf(config, formula), since: 0 }));
  for (const [index, calculation] of all.entries()) {
    const { site, device, metric } = calculation.formula;
    const rule = config.metrics?.find(
      (each) => fitsPattern(metric, each.match) && patternsMeet(each.site, site) && patternsMeet(each.device, device),
    );
    if (rule?.kind === 'label') throw calculation.error('a result is a number, but its name has the kind "label"');
    const rival = all
      .slice(0, index)
      .find(
        ({ formula, span }) =>
          formula.metric === metric &&
          patternsMeet(formula.site, site) &&
          patternsMeet(formula.device, device) &&
          overlaps(span, calculation.span),
      );
    if (rival) {
      const advice = 'Keep them apart by "site" or "device", or by "from" and "to"';
      throw calculation.error(`the one for ${describeFormula(rival.formula)} can give the same results. ${advice}`);
    }
  }
  inFeedingOrder(all);
  return all;
}

/** Changes if the configuration gives one of a formula's inputs another hold, or makes it a label. */
function holdsOf({ metrics = [] }: Config, { formula, inputs }: Calculation): string {
  const rules = metrics
    .filter(
      ({ match, site }) => patternsMeet(site, formula.site) && inputs.some((each) => patternsMeet(match, each.metric)),
    )
    .map((rule) => {
      const kind = rule.kind === 'label' ? { name: rule.kind, hold: rule.hold ?? 0 } : kindOfRule(rule);
      return { names: [rule.match, rule.site, rule.device], kind: traitsOf(kind).isHeld ? kind : undefined };
    });
  return contentHash(Buffer.from(JSON.stringify(rules.slice(0, rules.findLastIndex(({ kind }) => kind) + 1))));
}

type Wanted = Pick<Entry, 'formula' | 'span' | 'holds'>;

function wantedOf(config: Config, calculations: readonly Calculation[]): Wanted[] {
  return calculations.map((each) => ({ formula: each.formula, span: each.span, holds: holdsOf(config, each) }));
}

/** With `from` and `to` in today's zones. If those make the formulas unclear, they keep the times that they had. */
function underConfig(config: Config, applied: readonly Entry[]): Calculation[] {
  const formulas = applied.map(({ formula }) => formula);
  try {
    return calculationsOf(config, formulas);
  } catch (error) {
    if (!(error instanceof WindrowError)) throw error;
    return applied.map((each) => new Calculation(each));
  }
}

/** Undefined if nothing changes. */
function replaced(current: StoredFormulas, wanted: readonly Wanted[], now: number): StoredFormulas | undefined {
  const since = Math.max(now, current.revision + 1);
  const applied = wanted.map(
    (each): Entry =>
      current.applied.find(({ formula, span, holds }) => isDeepStrictEqual({ formula, span, holds }, each)) ?? {
        ...each,
        since,
        isPending: true,
      },
  );
  if (isDeepStrictEqual(applied, current.applied)) return undefined;
  const gone = current.applied.filter((each) => !applied.includes(each));
  const removed = [...current.removed, ...gone.map((each) => ({ ...each, since, isPending: true }))];
  while (bytesOf([applied, removed]) > MOST_STORED_BYTES) {
    const erased = removed.findIndex((each) => !each.isPending);
    if (erased < 0)
      throw new WindrowError('conflict', 'Too many changes of formulas wait for their backfill: try again later.');
    removed.splice(erased, 1);
  }
  return { revision: since, applied, removed };
}

export function differences(before: readonly Formula[], after: readonly Formula[]): Omit<FormulaChanges, 'warnings'> {
  const was = new Map(before.map((formula) => [describeFormula(formula), formula]));
  const names = new Set(after.map(describeFormula));
  const earlier = (formula: Formula): Formula | undefined => was.get(describeFormula(formula));
  return {
    added: after.filter((formula) => !earlier(formula)),
    changed: after.filter((formula) => !isDeepStrictEqual(earlier(formula) ?? formula, formula)),
    removed: before.filter((formula) => !names.has(describeFormula(formula))),
  };
}

/** Gives what is pending to a job, and has the aggregator follow the formulas. */
async function store(
  ports: ApplyPorts,
  job: string,
  change: (current: StoredFormulas) => StoredFormulas | undefined,
): Promise<StoredFormulas> {
  const stored = await updateFormulas(ports, async (inTable) => {
    const current = (inTable.revision === 0 && (await copyInLake(ports))) || inTable;
    const changed = change(current);
    const next = changed ?? current;
    return isPending(next) && next.job !== job ? { ...next, job } : changed;
  });
  if (stored.revision === 0) return stored;
  await markFormulas(ports, stored.revision);
  await copyToLake(ports, stored);
  return stored;
}

/** @throws WindrowError if the formulas do not go with those that stay */
export function besideOthers(config: Config, others: readonly Formula[], given: readonly Calculation[]): Calculation[] {
  const all = new Map(others.map((formula) => [describeFormula(formula), formula]));
  for (const { formula } of given) all.set(describeFormula(formula), formula);
  if (all.size > FORMULA_LIMITS.formulas)
    throw new WindrowError('too-large', `There can be at most ${FORMULA_LIMITS.formulas} formulas.`);
  return calculationsOf(config, [...all.values()]);
}

/**
 * Replaces the formulas or, with `keepOthers`, those for the same names and period. They apply to every delivery that
 * ends afterwards.
 * @param job the id of the job that is to see to their past. The caller starts it, if `needsBackfill`.
 * @param onCurrent sees the formulas that are about to be replaced, and may throw to prevent that
 */
export async function applyFormulas(
  ports: ApplyPorts,
  calculations: readonly Calculation[],
  job: string,
  { keepOthers, onCurrent }: { keepOthers?: boolean; onCurrent?: (formulas: readonly Formula[]) => void } = {},
): Promise<Omit<FormulaChanges, 'warnings'> & { needsBackfill: boolean }> {
  const { config } = ports;
  let wanted = wantedOf(config, calculations);
  const formulasOf = (entries: readonly Wanted[]): Formula[] => entries.map(({ formula }) => formula);
  let before: Formula[] = [];
  const stored = await store(ports, job, (current) => {
    onCurrent?.(formulasOf(current.applied));
    // A retry may meet this call's own write, or a colleague's.
    if (current.job !== job) before = formulasOf(current.applied);
    if (keepOthers) wanted = wantedOf(config, besideOthers(config, formulasOf(current.applied), calculations));
    return replaced(current, wanted, ports.host.now());
  });
  return { ...differences(before, formulasOf(wanted)), needsBackfill: isPending(stored) };
}

/**
 * Has a job work formulas out again whose results may be wrong: those whose zone or inputs' holds have changed or, with `all`,
 * every one. The job also takes over whatever else is pending.
 * @returns whether the job has anything to do
 */
export async function renewFormulas(ports: ApplyPorts, job: string, { all = false } = {}): Promise<boolean> {
  const now = ports.host.now();
  const stored = await store(ports, job, (current) => {
    const wanted = wantedOf(ports.config, underConfig(ports.config, current.applied));
    const removed = current.removed.filter((each) => each.isPending || now - each.since < REMOVED_KEPT);
    // No entry has empty holds, so none is kept. A repeat of the job's message must not start it all over.
    const applied =
      all && current.job !== job ? current.applied.map((each) => ({ ...each, holds: '' })) : current.applied;
    const tidied = { ...current, applied, removed };
    return replaced(tidied, wanted, now) ?? (removed.length < current.removed.length ? tidied : undefined);
  });
  return isPending(stored);
}

/** Notes that a job has seen to all that was pending in a revision. */
export async function noteBackfilled(ports: StatePorts, revision: number, isDrained: boolean): Promise<void> {
  const lastSentAt = isDrained ? undefined : ports.host.now();
  const done = (entries: readonly Entry[]): Entry[] => entries.map((each) => ({ ...each, isPending: false }));
  await updateFormulas(ports, (current) =>
    current.revision === revision && isPending(current)
      ? { ...current, applied: done(current.applied), removed: done(current.removed), lastSentAt }
      : undefined,
  );
}
