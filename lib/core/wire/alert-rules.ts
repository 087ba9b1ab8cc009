// Alert rules as users write them. docs/alerts.md says what they mean.

import * as z from 'zod';
import { fitsPattern, patternSchema } from '../config/metric-rules.ts';
import { durationText } from '../config/schemas.ts';
import { quote } from '../errors.ts';
import { type DeviceId, nameSchema } from '../readings/names.ts';
import { DAY, MINUTE, parseDuration, SECOND } from '../time/time.ts';
import { expressionSchema } from './formulas.ts';

/** The name of Windrow's own alert, which stands in for silences while readings wait on the stream. */
export const PIPELINE_BEHIND = 'pipeline behind';

/** How often a rule looks at an estimate. Each takes its own fits, and a batch's means move slowly. */
export const ESTIMATE_EVERY = 5 * MINUTE;

/** All rules are one item of the table, which the aggregator reads for each delivery. */
const MOST_RULES = 200;

const fieldsSchema = z.strictObject({
  name: nameSchema.refine((name) => name !== PIPELINE_BEHIND, "is the name of Windrow's own alert"),
  site: patternSchema.optional(),
  device: patternSchema.optional(),
  metric: patternSchema.optional(),
  of: z.enum(['value', 'average', 'estimate']).optional(),
  above: z.number().optional(),
  below: z.number().optional(),
  clear: z.number().optional(),
  for: durationText(0, 31 * DAY).optional(),
  while: expressionSchema.optional(),
  silent: durationText(SECOND, 366 * DAY).optional(),
  notify: z.array(nameSchema, 'must be a list of channels, such as ["ops"]').max(10).optional(),
});

/**
 * When to raise an alert. A rule has a `name`, and one of `above`, `below` and `silent`.
 *
 * - `site`, `device`, `metric`: patterns, in which `*` stands for any text. By default a rule watches everything.
 * - `above` or `below`: the limit. `of` says what is held to it: each `value` (the default), the running `average`,
 *   or the `estimate` of a lab's sample.
 * - `for` (`"0s"`): how long the readings must stay beyond the limit before the alert starts.
 * - `clear` (the limit): the alert ends at the first reading at or inside this value.
 * - `while` (always): a condition on the same device, such as `"processIsOn == 1"`. A reading at which it does not
 *   hold breaks a run, and ends an open alert.
 * - `silent`: how long a device, or a series if `metric` is given, may go without a reading.
 * - `notify` (none): the configured channels to tell.
 *
 * When a rule is changed, the open alerts that still hold under it keep their ids and notes, and nobody is told. All of
 * them end if it is renamed, changes between `above`, `below` and `silent`, or changes to or from `estimate`.
 *
 * @example
 * const rule: AlertRule = { name: 'too hot', metric: 'temperature*', above: 65, clear: 62, for: '5m', notify: ['ops'] };
 */
export type AlertRule = z.infer<typeof fieldsSchema>;

export const RULE_FIELDS = Object.keys(fieldsSchema.shape);

function problemWith(rule: AlertRule): string | undefined {
  const { above, below, clear, silent, of, for: lasting } = rule;
  const given = [above, below, silent].filter((each) => each !== undefined).length;
  if (given === 0) return 'needs "above", "below" or "silent"';
  if (given > 1) return 'can have only one of "above", "below" and "silent": make a rule for each';
  if (silent !== undefined && rule.while !== undefined) return 'cannot have "while", which does not go with "silent"';
  if (silent !== undefined)
    return (of ?? clear ?? lasting) === undefined ? undefined : '"of", "clear" and "for" do not go with "silent"';
  if (clear === undefined) return undefined;
  if (above !== undefined && clear > above) return `"clear" must be at most the limit, ${above}`;
  return below !== undefined && clear < below ? `"clear" must be at least the limit, ${below}` : undefined;
}

export const alertRuleSchema = fieldsSchema.superRefine((rule, context) => {
  const problem = problemWith(rule);
  if (problem) context.addIssue({ code: 'custom', message: `the rule ${quote(rule.name)} ${problem}` });
});

export const alertRulesSchema = z
  .array(alertRuleSchema, 'must be a list of rules, in square brackets')
  .max(MOST_RULES, `must be at most ${MOST_RULES} rules`)
  .superRefine((rules, context) => {
    for (const [index, { name }] of rules.entries()) {
      if (rules.findIndex((rule) => rule.name === name) < index)
        context.addIssue({ code: 'custom', path: [index], message: `the name ${quote(name)} is given twice` });
    }
  });

/** A rule's limit, with its defaults filled in. */
export interface Limit {
  readonly of: NonNullable<AlertRule['of']>;
  /** 1 for `above` and -1 for `below`. Multiplied by it, a greater value is always the worse. */
  readonly sign: 1 | -1;
  readonly limit: number;
  readonly clear: number;
  /** In milliseconds. */
  readonly lasting: number;
  readonly while?: string | undefined;
}

export interface Silence {
  /** In milliseconds. */
  readonly silent: number;
}

export function conditionOf(rule: AlertRule): Limit | Silence {
  const { of = 'value', above, below, clear, for: lasting, silent } = rule;
  if (silent !== undefined) return { silent: parseDuration(silent)! };
  const limit = (above ?? below)!;
  const sign = above === undefined ? -1 : 1;
  return { of, sign, limit, clear: clear ?? limit, lasting: parseDuration(lasting ?? '0s')!, while: rule.while };
}

/**
 * Whether a rule's open alerts can go on after a change. One of "too hot" cannot become one of "too cold", and those
 * on estimates are judged apart from the rest.
 */
export function isSameWatch(before: AlertRule, after: AlertRule): boolean {
  const sortOf = ({ silent, above, of }: AlertRule): string =>
    silent === undefined ? `${above === undefined}/${of === 'estimate'}` : 'silence';
  return before.name === after.name && sortOf(before) === sortOf(after);
}

export function isBeyond({ sign, limit }: Limit, value: number): boolean {
  return sign * value > sign * limit;
}

/** As in `average below 12 for 5m`. */
export function describeRule(rule: AlertRule): string {
  const { of = 'value', above, below, for: lasting, silent } = rule;
  if (silent !== undefined) return `silent for ${silent}`;
  const limit = above === undefined ? `below ${below}` : `above ${above}`;
  const duration = parseDuration(lasting ?? '0s') && `for ${lasting}`;
  return [of !== 'value' && of, limit, duration, rule.while && `while ${rule.while}`].filter(Boolean).join(' ');
}

/** What an alert is about: a series or, with an empty `metric`, a whole device. */
export interface Subject extends DeviceId {
  readonly metric: string;
}

export function watchesWholeDevices({ silent, metric }: AlertRule): boolean {
  return silent !== undefined && metric === undefined;
}

export function watchesDevice(rule: AlertRule, { site, device }: DeviceId): boolean {
  return fitsPattern(site, rule.site) && fitsPattern(device, rule.device);
}

export function watches(rule: AlertRule, subject: Subject): boolean {
  const { metric } = subject;
  return (
    watchesWholeDevices(rule) === (metric === '') && watchesDevice(rule, subject) && fitsPattern(metric, rule.metric)
  );
}
