import { describeDifferences } from '../changes/differences.ts';
import { loggedExactly, Overtaken } from '../changes/logged.ts';
import type { Formula } from '../core/wire/formulas.ts';
import { applyFormulas, besideOthers, differences } from '../formulas/apply.ts';
import type { Calculation } from '../formulas/calculation.ts';
import { readFormulas } from '../formulas/stored.ts';
import type { Call } from './route.ts';

const namesOf = (formulas: readonly Formula[]): string[] => formulas.map(({ metric }) => metric);

/** The order of formulas means nothing. */
const touchedBetween = (a: readonly Formula[], b: readonly Formula[]): Formula[] =>
  Object.values(differences(a, b)).flat();

/** `applyFormulas`, with an entry in the log. */
export function applyLoggedFormulas(
  { ports, caller }: Pick<Call, 'ports' | 'caller'>,
  calculations: readonly Calculation[],
  job: string,
  keepOthers: boolean,
): ReturnType<typeof applyFormulas> {
  return loggedExactly(ports, caller, async () => {
    const { revision, applied } = await readFormulas(ports);
    const before = applied.map(({ formula }) => formula);
    const after = (keepOthers ? besideOthers(ports.config, before, calculations) : calculations).map(
      ({ formula }) => formula,
    );
    const { added, changed, removed } = differences(before, after);
    const touched = touchedBetween(before, after);
    const described = describeDifferences(
      { added: namesOf(added), changed: namesOf(changed), removed: namesOf(removed) },
      touched,
    );
    // A retry may meet this call's own write. An empty table is filled from the lake's copy, which is nobody's change.
    const onCurrent = (current: readonly Formula[]): void => {
      if (revision > 0 && [before, after].every((known) => touchedBetween(known, current).length > 0))
        throw new Overtaken();
    };
    return [
      { action: 'formula', ...described, before, after: touched.length > 0 ? after : before },
      () => applyFormulas(ports, calculations, job, { keepOthers, onCurrent }),
    ];
  });
}
