// The `metrics` key of the configuration: what holds for the series whose names match.

import * as z from 'zod';
import { LIMITS } from '../limits.ts';
import type { DeviceId } from '../readings/names.ts';
import { normalizeName } from '../readings/names.ts';
import { DAY, SECOND } from '../time/time.ts';
import { durationSchema } from './schemas.ts';

export const patternSchema = z.string().overwrite(normalizeName).min(1, 'is empty').max(LIMITS.nameBytes);

export const MOST_METRIC_RULES = 1_000;
const MAX_HOLD = 31 * DAY;

const metricRuleSchema = z
  .strictObject({
    match: patternSchema,
    site: patternSchema.optional(),
    device: patternSchema.optional(),
    range: z
      .tuple([z.number(), z.number()], 'must be the least and the greatest value, as in [-50, 150]')
      .refine(([least, greatest]) => least <= greatest, 'must give the least value first')
      .optional(),
    kind: z.enum(['gauge', 'step', 'counter', 'angle', 'label']).optional(),
    hold: durationSchema(SECOND, MAX_HOLD).optional(),
    resets: z.boolean().optional(),
  })
  .refine(({ kind, hold }) => hold === undefined || kind !== undefined, 'hold needs a kind: "step" or "counter"')
  .refine(({ kind, range }) => range === undefined || kind !== 'label', 'range is for numbers, and a label is text')
  .refine(({ kind, resets }) => resets === undefined || kind === 'counter', 'resets needs the kind "counter"');
export type MetricRule = z.infer<typeof metricRuleSchema>;

/** A kind that can never apply is refused, since its series would silently keep their plain means. */
export const metricRulesSchema = z
  .array(metricRuleSchema)
  .max(MOST_METRIC_RULES)
  .superRefine((rules, context) => {
    for (const [index, { kind, match, site = '*', device = '*' }] of rules.entries()) {
      if (!kind) continue;
      // A rule that matches these patterns as if they were names also matches every name that they stand for.
      const first = rules.indexOf(ruleFor(rules, { site, device }, match)!);
      if (first === index) continue;
      const message = `never applies, since metrics.${first} matches all its series first. Put it before that rule, or join the two`;
      context.addIssue({ code: 'custom', path: [index], message });
    }
  });

export function isPattern(name: string | undefined): name is `${string}*${string}` {
  return name?.includes('*') ?? false;
}

/** Whether a whole name fits a pattern, in which `*` stands for any text. A missing pattern fits every name. */
export function fitsPattern(name: string, pattern: string | undefined): boolean {
  if (pattern === undefined) return true;
  const [prefix = '', ...pieces] = pattern.split('*');
  const suffix = pieces.pop();
  if (suffix === undefined) return name === pattern;
  if (!name.startsWith(prefix)) return false;
  let at = prefix.length;
  for (const piece of pieces) {
    const found = name.indexOf(piece, at);
    if (found < 0) return false;
    at = found + piece.length;
  }
  return name.length - suffix.length >= at && name.endsWith(suffix);
}

/** Whether some name fits both patterns. */
export function patternsMeet(a = '*', b = '*'): boolean {
  if (!a.includes('*')) return fitsPattern(a, b);
  if (!b.includes('*')) return fitsPattern(b, a);
  const [mine, theirs] = [a.split('*'), b.split('*')];
  return (
    (mine[0]!.startsWith(theirs[0]!) || theirs[0]!.startsWith(mine[0]!)) &&
    (mine.at(-1)!.endsWith(theirs.at(-1)!) || theirs.at(-1)!.endsWith(mine.at(-1)!))
  );
}

/** The first rule that matches a series. */
export function ruleFor(
  rules: readonly MetricRule[],
  { site, device }: DeviceId,
  metric: string,
): MetricRule | undefined {
  return rules.find(
    (rule) => fitsPattern(metric, rule.match) && fitsPattern(site, rule.site) && fitsPattern(device, rule.device),
  );
}

export function hasLabels(rules: readonly MetricRule[] | undefined): rules is readonly MetricRule[] {
  return rules?.some(({ kind }) => kind === 'label') ?? false;
}
