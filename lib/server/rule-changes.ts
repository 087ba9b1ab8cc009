import { isDeepStrictEqual } from 'node:util';
import { changeRules, differences, readRules } from '../alerts/rules.ts';
import { describeDifferences } from '../changes/differences.ts';
import { loggedExactly, Overtaken } from '../changes/logged.ts';
import type { AlertRule } from '../core/wire/alert-rules.ts';
import type { RuleChanges } from '../core/wire/alerts.ts';
import type { Call } from './route.ts';

/** `changeRules`, with an entry in the log. */
export function changeLoggedRules(
  { ports, caller }: Call,
  change: (rules: AlertRule[]) => readonly AlertRule[],
): Promise<RuleChanges> {
  return loggedExactly(ports, caller, async () => {
    const before = (await readRules(ports)).map(({ rule }) => rule);
    const after = change(before);
    const changes = differences(before, after);
    const names = Object.values(changes).flat();
    const touched = [...before, ...after].filter(({ name }) => names.includes(name));
    const entry = { action: 'rule', ...describeDifferences(changes, touched), before, after } as const;
    const unlessOvertaken = (current: AlertRule[]): readonly AlertRule[] => {
      // A retry may meet this call's own write.
      if ([before, after].some((rules) => isDeepStrictEqual(rules, current))) return after;
      throw new Overtaken();
    };
    return [entry, () => changeRules(ports, unlessOvertaken).then(() => changes)];
  });
}
