// One formula, parsed: which series it reads and writes, and its results on a device.

import { fitsPattern, isPattern, patternsMeet } from '../core/config/metric-rules.ts';
import { quote, WindrowError } from '../core/errors.ts';
import { isResultOf } from '../core/readings/calculated.ts';
import type { DeviceId } from '../core/readings/names.ts';
import { forgottenUpTo, type WithRemovals } from '../core/readings/removals.ts';
import { parseDuration, type Span } from '../core/time/time.ts';
import { describeFormula, type Formula } from '../core/wire/formulas.ts';
import { type Binding, Evaluator, withHold } from './inputs/evaluator.ts';
import { type Held, mergeTimes, readSideBySide } from './inputs/read.ts';
import { type Column, isLabel, type Sources } from './inputs/sources.ts';
import { Expression } from './language/expression.ts';

/** What a variable stands for. Without `device`, that is the device which gets the result. */
export interface Input {
  readonly name: string;
  readonly device: string | undefined;
  readonly metric: string;
  readonly isList: boolean;
  /** Whether `inputs` names it, so that it is no slip of the pen in the formula. */
  readonly isDeclared: boolean;
}

export interface Applied {
  readonly formula: Formula;
  /** Its `from` and `to`, as instants. */
  readonly span: Span;
  /** When it was applied or, of a removed one, when it was removed. */
  readonly since: number;
}

function inputOf({ inputs = {}, device: own }: Formula, name: string): Input {
  const isDeclared = Object.hasOwn(inputs, name);
  const { device, metric } = isDeclared ? inputs[name]! : { device: undefined, metric: name };
  const isList = isDeclared && (isPattern(device) || isPattern(metric));
  return { name, device: device === own && !isPattern(own) ? undefined : device, metric, isList, isDeclared };
}

export class Calculation implements Applied {
  readonly formula: Formula;
  readonly span: Span;
  readonly since: number;
  readonly expression: Expression;
  /** One for each of the expression's variables. */
  readonly inputs: readonly Input[];
  /** Whether every input is one series of the device that gets the result. */
  readonly isLocal: boolean;
  readonly hold: number | undefined;

  /** @throws WindrowError if the formula is wrong in itself */
  constructor({ formula, span, since }: Applied) {
    this.formula = formula;
    this.span = span;
    this.since = since;
    const subject = `formula for ${describeFormula(formula)}`;
    this.expression = new Expression(formula.formula, { subject, isList: (name) => inputOf(formula, name).isList });
    this.inputs = this.expression.variables.map(({ name }) => inputOf(formula, name));
    this.isLocal = this.inputs.every(({ device, isList }) => device === undefined && !isList);
    this.hold = formula.hold === undefined ? undefined : parseDuration(formula.hold);

    const unused = Object.keys(formula.inputs ?? {}).find((name) => !this.inputs.some((each) => each.name === name));
    if (unused !== undefined) throw this.error(`it does not use its input ${quote(unused)}`);
    if (!this.namedDevice && this.inputs.every(({ device }) => device !== undefined))
      throw this.error('all its inputs are of other devices, so give it a "device" without *');
  }

  /** The one device of each site that gets the result, unless a pattern picks them. */
  get namedDevice(): string | undefined {
    return isPattern(this.formula.device) ? undefined : this.formula.device;
  }

  error(cause: string): WindrowError {
    return new WindrowError('invalid', `Invalid formula for ${describeFormula(this.formula)}: ${cause}.`);
  }

  /** When its results on a device count as sent. That is after the device was forgotten, or they would be too. */
  sentAt(config: WithRemovals, id: DeviceId): number {
    return Math.max(this.since, forgottenUpTo(config, id) + 1);
  }

  appliesTo(id: DeviceId): boolean {
    return isResultOf(this.formula, id, this.formula.metric);
  }

  /** Whether a series is an input, or a member of one. A list never has the formula's own results. */
  takes(input: Input, id: DeviceId, metric: string): boolean {
    const { formula } = this;
    return (
      (input.isList ? fitsPattern(metric, input.metric) : metric === input.metric) &&
      fitsPattern(id.site, formula.site) &&
      fitsPattern(id.device, input.device ?? formula.device) &&
      !(input.isList && isResultOf(formula, id, metric))
    );
  }

  /** Whether another formula's results can be an input, whatever devices there are. */
  mayTake(input: Input, { formula: other }: Calculation): boolean {
    const { site, device, metric } = this.formula;
    if (input.isList && other.site === site && other.device === device && other.metric === metric) return false;
    return (
      (input.isList ? fitsPattern(other.metric, input.metric) : other.metric === input.metric) &&
      patternsMeet(site, other.site) &&
      patternsMeet(input.device ?? device, other.device)
    );
  }

  /** The devices of a site to which it may apply. */
  async targetsAt(sources: Sources, site: string): Promise<DeviceId[]> {
    if (!fitsPattern(site, this.formula.site)) return [];
    const devices = this.namedDevice ? [this.namedDevice] : await sources.devices(site, this.formula.device);
    return devices.map((device) => ({ site, device }));
  }

  /** Undefined if the device has never had all that the formula needs. */
  async bind(sources: Sources, target: DeviceId): Promise<Binding | undefined> {
    const found = await Promise.all(
      this.inputs.map(async (input) => {
        const series = await (input.device === undefined
          ? sources.seriesOf(target)
          : sources.seriesAt(target.site, input.device));
        return series
          .filter((each) => this.takes(input, each, each.metric) && !(input.isList && isLabel(each)))
          .map((each) => withHold(each, this.hold));
      }),
    );
    if (this.inputs.some(({ isList }, index) => !isList && found[index]!.length === 0)) return undefined;
    // Otherwise a pattern would give results to devices that merely exist.
    const required = this.namedDevice
      ? undefined
      : found.filter((_, at) => this.inputs[at]!.device === undefined).flat();
    if (required?.length === 0) return undefined;
    const inputs = this.inputs.map(({ isList }, index) => (isList ? found[index]! : found[index]![0]!));
    return { expression: this.expression, inputs, required };
  }
}

/** One stretch of a formula's results. */
export interface Results {
  /** Each time at which an input has a reading. */
  readonly times: readonly number[];
  /** NaN where there is no value. */
  readonly values: readonly number[];
  readonly until: number;
  /** The inputs' readings. */
  readonly columns: ReadonlyMap<Held, Column>;
}

export async function* resultsOver(binding: Binding, span: Span): AsyncGenerator<Results> {
  if (span.from >= span.to) return;
  const evaluator = await Evaluator.open(binding, span.from);
  for await (const { items, until } of readSideBySide(evaluator.sources, span)) {
    evaluator.load(items);
    const times = mergeTimes(items.map((column) => column.times));
    const values = times.map((time) => numberOf(evaluator.at(time)));
    yield { times, values, until, columns: new Map(evaluator.sources.map((each, index) => [each, items[index]!])) };
  }
}

/** A result is a number. Text can only come from a series that has become a label since the formula was applied. */
export function numberOf(value: number | string): number {
  return typeof value === 'number' ? value : Number.NaN;
}
