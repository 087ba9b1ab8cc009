// Puts into words what became of an edit.
import { messageOf } from '../../core/errors.ts';
import type { Edit } from '../../core/wire/edits.ts';
import { isOutage } from '../answers/cache.ts';
import { counted, withoutConfigKey } from '../common/format.ts';

export interface Outcome {
  /** A `needless` edit found everything as it would leave it. An `unanswered` one may or may not have been made. */
  readonly verdict: 'done' | 'needless' | 'partial' | 'failed' | 'unanswered';
  /** What fell short, as sentences. */
  readonly problem?: string | undefined;
  /** The id of its entry in the log. */
  readonly entry?: string | undefined;
}

export function outcomeOf({ change: entry, written, left, beaten, plan }: Edit): Outcome {
  const problems = [
    left > 0 && `Kept ${counted(left, 'reading')} that had been changed since.`,
    written > 0 &&
      plan.displaced > 0 &&
      `${counted(plan.displaced, 'moved reading')} could not go back, and only the log has ${plan.displaced === 1 ? 'it' : 'them'} now.`,
    beaten > 0 && `${counted(beaten, 'reading was', 'readings were')} replaced at once by a later send.`,
  ].filter((sentence) => sentence !== false);
  if (problems.length === 0) return { verdict: entry ? 'done' : 'needless', entry };
  return { verdict: written > beaten ? 'partial' : 'failed', problem: problems.join(' '), entry };
}

export function outcomeOfError(error: unknown): Outcome {
  // The page has its own words for the opening, and shows no times in UTC.
  const cause = messageOf(error).replace(/^Nothing was changed: (for the reading at \S+ )?/, '');
  return { verdict: isOutage(error) ? 'unanswered' : 'failed', problem: withoutConfigKey(cause) };
}
