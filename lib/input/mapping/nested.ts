// Nested numbers are metrics with dotted names: {"probe": {"temp": 4.5}} holds `probe.temp`.
import { quote } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import { Problem } from '../fields.ts';

export const isNested = (value: unknown): value is object => typeof value === 'object' && value !== null;

export function hasNested(values: Record<string, unknown>): boolean {
  for (const key in values) if (isNested(values[key])) return true;
  return false;
}

export interface Flattened {
  readonly values: Record<string, unknown>;
  readonly problems: Problem[];
}

/**
 * An array's elements are named by their index. It stops once it is past the limit on metrics, which the caller checks.
 * @param prefix goes in front of every name, after `isIgnored` has been asked
 */
export function flatten(held: object, isIgnored: (name: string) => boolean = () => false, prefix = ''): Flattened {
  const values: Record<string, unknown> = Object.create(null);
  const problems: Problem[] = [];
  let count = 0;
  // Breadth first, so that a key with a dot in it keeps its name if a nested one would get the same.
  const waiting: [string, object][] = [['', held]];
  for (const [above, object] of waiting) {
    for (const [key, value] of Object.entries(object)) {
      if (count > LIMITS.metricsPerMessage || problems.length > LIMITS.metricsPerMessage) break;
      const name = above + key;
      if (isIgnored(name)) continue;
      if (isNested(value)) {
        if (name.length <= LIMITS.nameBytes) waiting.push([`${name}.`, value]);
        else problems.push(new Problem(`the metric name ${quote(name)} is longer than ${LIMITS.nameBytes} bytes`));
      } else if (prefix + name in values) {
        problems.push(new Problem(`${quote(prefix + name)} is given twice, once nested: the nested one is left out`));
      } else {
        values[prefix + name] = value;
        count++;
      }
    }
  }
  return { values, problems };
}
