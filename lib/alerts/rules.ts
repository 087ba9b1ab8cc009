// The stored rules. They are one document, so that applying a file is all or nothing.

import { isDeepStrictEqual } from 'node:util';
import * as z from 'zod';
import { type AlertRule, alertRuleSchema, alertRulesSchema, conditionOf } from '../core/alert-rules.ts';
import { Documents } from '../core/documents.ts';
import { validate } from '../core/errors.ts';
import type { Ports } from '../core/ports.ts';
import type { RuleChanges } from '../core/wire/alerts.ts';
import { markRules } from '../state/index.ts';
import type { AlertPorts } from './ports.ts';

const storedRuleSchema = z.object({
  /** It changes with the rule's condition, so that a changed rule starts afresh. */
  id: z.string(),
  rule: alertRuleSchema,
});
export type StoredRule = z.infer<typeof storedRuleSchema>;

export const RULES_PARTITION = 'alert-rules';
const documents = new Documents(RULES_PARTITION, z.array(storedRuleSchema));
const ALL = 'all';

export async function readRules(ports: Pick<Ports, 'table'>): Promise<StoredRule[]> {
  return (await documents.get(ports, ALL)) ?? [];
}

function differences(before: readonly AlertRule[], after: readonly AlertRule[]): RuleChanges {
  const was = new Map(before.map((rule) => [rule.name, rule]));
  const names = (rules: readonly AlertRule[]): string[] => rules.map(({ name }) => name);
  return {
    added: names(after.filter(({ name }) => !was.has(name))),
    changed: names(after.filter((rule) => was.has(rule.name) && !isDeepStrictEqual(was.get(rule.name), rule))),
    removed: names(before.filter(({ name }) => !after.some((rule) => rule.name === name))),
  };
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
    return after.map((rule) => {
      const same = current.find(
        (each) => each.rule.name === rule.name && isDeepStrictEqual(conditionOf(each.rule), conditionOf(rule)),
      );
      return { id: same?.id ?? host.uniqueNumber().toString(36), rule };
    });
  });
  if (stored!.length > 0) await markRules(ports);
  await alerter.wake(host.now());
  return changes!;
}
