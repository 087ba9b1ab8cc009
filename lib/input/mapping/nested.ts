// Nested numbers are metrics with dotted names: {"probe": {"temp": 4.5}} holds `probe.temp`.
import { quote } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import { Allowance } from '../allowance.ts';
import { Problem } from '../fields.ts';
import { INPUT_LIMITS } from '../limits.ts';

export const isNested = (value: unknown): value is object => typeof value === 'object' && value !== null;

export function hasNested(values: Record<string, unknown>): boolean {
  for (const key in values) if (isNested(values[key])) return true;
  return false;
}

export interface Flattened {
  readonly values: Record<string, unknown>;
  readonly problems: Problem[];
}

interface FlattenOptions {
  readonly isIgnored?: (name: string, isNested: boolean) => boolean;
  /** Goes in front of every name, after `isIgnored` has been asked. */
  readonly prefix?: string;
  readonly allowance?: Allowance | undefined;
}

const TOO_MANY_IN_MESSAGE = new Problem(
  `the nested values are left out, since they make more than ${LIMITS.metricsPerMessage} metrics`,
);
const TOO_MANY_IN_SEND = new Problem(
  `the nested values are left out, since more than the limit of ${INPUT_LIMITS.nestedPerSend} were sent together`,
);

/**
 * An array's elements are named by their index. Too many nested values are all left out, and the flat ones kept. With
 * too many flat ones, it stops just past the limit on metrics, which the caller checks.
 */
export function flatten(
  held: object,
  { isIgnored = () => false, prefix = '', allowance = new Allowance() }: FlattenOptions,
): Flattened {
  const values: Record<string, unknown> = Object.create(null);
  const problems: Problem[] = [];
  const names: string[] = [];
  let flatCount = 0;
  const onlyFlat = (reason: Problem): Flattened => {
    for (const name of names.slice(flatCount)) delete values[name];
    return { values, problems: [reason] };
  };
  const isFull = (): boolean => Math.max(names.length, problems.length) > LIMITS.metricsPerMessage;
  // Breadth first, so that a key with a dot in it keeps its name if a nested one would get the same.
  const waiting: [string, object][] = [['', held]];
  for (const [above, object] of waiting) {
    const size = Array.isArray(object) ? object.length : Object.keys(object).length;
    const isFlat = object === held && !Array.isArray(held);
    if (!isFlat && !allowance.takeNested(size)) return onlyFlat(TOO_MANY_IN_SEND);
    for (const [key, value] of Object.entries(object)) {
      if (isFull()) break;
      const name = above + key;
      if (isIgnored(name, object !== held)) continue;
      if (isNested(value)) {
        if (name.length <= LIMITS.nameBytes) waiting.push([`${name}.`, value]);
        else problems.push(new Problem(`the metric name ${quote(name)} is longer than ${LIMITS.nameBytes} bytes`));
      } else if (prefix + name in values) {
        problems.push(new Problem(`${quote(prefix + name)} is given twice, once nested: the nested one is left out`));
      } else {
        values[prefix + name] = value;
        names.push(prefix + name);
      }
    }
    if (isFlat) flatCount = names.length;
    if (isFull()) return isFlat ? { values, problems } : onlyFlat(TOO_MANY_IN_MESSAGE);
  }
  return { values, problems };
}
