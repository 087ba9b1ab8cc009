// The stored rules. They are one document, so that applying a file is all or nothing.

import { isDeepStrictEqual } from 'node:util';
import * as z from 'zod';
import { quote, validate, WindrowError } from '../core/errors.ts';
import type { Host, Ports } from '../core/ports.ts';
import { Documents } from '../core/storage/documents.ts';
import {
  type AlertRule,
  alertRuleSchema,
  alertRulesSchema,
  conditionOf,
  isSameWatch,
} from '../core/wire/alert-rules.ts';
import type { RuleChanges } from '../core/wire/alerts.ts';
import { markRules } from '../state/index.ts';
import type { AlertPorts } from './ports.ts';

const storedRuleSchema = z.object({
  /** A rule keeps it, and so its tracks, through every change for which `isSameWatch` holds. */
  id: z.string(),
  /** When its condition last changed. It only ever rises. */
  changedAt: z.number().optional(),
  rule: alertRuleSchema,
});
export type StoredRule = z.infer<typeof storedRuleSchema>;

export const RULES_PARTITION = 'alert-rules';
const documents = new Documents(RULES_PARTITION, z.array(storedRuleSchema));
const ALL = 'all';

export async function readRules(ports: Pick<Ports, 'table'>): Promise<StoredRule[]> {
  return (await documents.get(ports, ALL)) ?? [];
}

export function differences(before: readonly AlertRule[], after: readonly AlertRule[]): RuleChanges {
  const was = new Map(before.map((rule) => [rule.name, rule]));
  const names = (rules: readonly AlertRule[]): string[] => rules.map(({ name }) => name);
  return {
    added: names(after.filter(({ name }) => !was.has(name))),
    changed: names(after.filter((rule) => was.has(rule.name) && !isDeepStrictEqual(was.get(rule.name), rule))),
    removed: names(before.filter(({ name }) => !after.some((rule) => rule.name === name))),
  };
}

function storedAs(rule: AlertRule, current: readonly StoredRule[], host: Host): StoredRule {
  const before = current.find((each) => isSameWatch(each.rule, rule));
  if (!before) return { id: host.uniqueNumber().toString(36), rule };
  if (isDeepStrictEqual(conditionOf(before.rule), conditionOf(rule))) return { ...before, rule };
  return { id: before.id, rule, changedAt: Math.max(host.now(), (before.changedAt ?? 0) + 1) };
}

/**
 * The rules with one of them saved. Saving it again changes nothing.
 * @param replaces the rule as its editor read it, or undefined for a new one
 * @throws WindrowError `conflict` if that would undo somebody else's change
 */
export function withRuleSaved(rules: AlertRule[], rule: AlertRule, replaces: AlertRule | undefined): AlertRule[] {
  const named = (name: string | undefined): AlertRule | undefined => rules.find((each) => each.name === name);
  const [namesake, before] = [named(rule.name), named(replaces?.name)];
  if (isDeepStrictEqual(namesake, rule) && (before ?? namesake) === namesake) return rules;
  if (namesake && namesake !== before)
    throw new WindrowError('conflict', `There is already a rule ${quote(rule.name)}.`);
  if (replaces && !isDeepStrictEqual(before, replaces)) {
    const fate = before ? 'changed' : 'removed or renamed';
    throw new WindrowError('conflict', `The rule ${quote(replaces.name)} has been ${fate} meanwhile.`);
  }
  return before ? rules.map((each) => (each === before ? rule : each)) : [...rules, rule];
}

/** Replaces the rules with what `change` makes of them. They apply to every delivery that begins afterwards. */
export async function changeRules(
  ports: AlertPorts,
  change: (rules: AlertRule[]) => readonly AlertRule[],
): Promise<RuleChanges> {
  const { host, alerter } = ports;
  let changes: RuleChanges | undefined;
  const stored = await documents.update(ports, ALL, (current = []) => {
    const before = current.map(({ rule }) => rule);
    const after = validate(alertRulesSchema, change(before), 'rules');
    changes ??= differences(before, after);
    return after.map((rule) => storedAs(rule, current, host));
  });
  if (stored!.length > 0) await markRules(ports);
  await alerter.wake(host.now());
  return changes!;
}
