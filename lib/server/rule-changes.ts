import { isDeepStrictEqual } from 'node:util';
import { changeRules, differences, readRules } from '../alerts/rules.ts';
import { describeDifferences } from '../changes/differences.ts';
import { logged } from '../changes/logged.ts';
import { WindrowError } from '../core/errors.ts';
import { untilCommitted } from '../core/storage/optimistic.ts';
import type { AlertRule } from '../core/wire/alert-rules.ts';
import type { RuleChanges } from '../core/wire/alerts.ts';
import type { Call } from './route.ts';

class Overtaken extends WindrowError {}

/** `changeRules`, with an entry in the log. If a colleague's change comes in between, the entry is made afresh. */
export function changeLoggedRules(
  { ports, caller }: Call,
  change: (rules: AlertRule[]) => readonly AlertRule[],
): Promise<RuleChanges> {
  return untilCommitted(ports.host, 'the rules', async () => {
    const before = (await readRules(ports)).map(({ rule }) => rule);
    const after = change(before);
    const changes = differences(before, after);
    const names = Object.values(changes).flat();
    const touched = [...before, ...after].filter(({ name }) => names.includes(name));
    const entry = { action: 'rule', ...describeDifferences(changes, touched), before, after } as const;
    const unlessOvertaken = (current: AlertRule[]): readonly AlertRule[] => {
      // A retry may meet this call's own write.
      if ([before, after].some((rules) => isDeepStrictEqual(rules, current))) return after;
      throw new Overtaken('conflict', 'The rules have been changed meanwhile.');
    };
    try {
      await logged(ports, caller, entry, () => changeRules(ports, unlessOvertaken));
      return { value: changes };
    } catch (error) {
      if (error instanceof Overtaken) return false;
      throw error;
    }
  });
}
