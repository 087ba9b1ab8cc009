import { quote } from '../core/errors.ts';
import type { Selection } from '../core/readings/selection.ts';
import type { SettingChange } from './logged.ts';

type Differences = Readonly<Record<'added' | 'changed' | 'removed', readonly string[]>>;

/**
 * What the log says of a change to a list of named things, such as rules.
 * @param touched the patterns of those that differ, as they were and as they are
 */
export function describeDifferences(
  differences: Differences,
  touched: readonly Selection[],
): Pick<SettingChange, 'note' | 'sites' | 'device' | 'metric'> {
  const namesIn = (role: keyof Selection): string[] | undefined => {
    const patterns = [...new Set(touched.map((each) => each[role] ?? '*'))];
    return patterns.length === 0 || patterns.some((pattern) => pattern.includes('*')) ? undefined : patterns;
  };
  const sole = (names: string[] | undefined): string | undefined => (names?.length === 1 ? names[0] : undefined);
  const note = (['added', 'changed', 'removed'] as const)
    .filter((verb) => differences[verb].length > 0)
    .map((verb) => `${verb} ${differences[verb].map(quote).join(', ')}`)
    .join('; ');
  return {
    note: note || 'changed their order',
    sites: namesIn('site'),
    device: sole(namesIn('device')),
    metric: sole(namesIn('metric')),
  };
}
