// The operators and functions of the language. NaN stands for "no value" throughout.

import type { FUNCTION_NAMES } from '../../core/text/formula-words.ts';

/** An operation on numbers, which gives no value if an argument has none. */
export interface Operation {
  readonly least: number;
  readonly most: number;
  /** Whether an argument may be a list, whose members then count as arguments. */
  readonly takesLists?: boolean;
  apply(args: readonly number[]): number;
}

const unary = (apply: (x: number) => number): Operation => ({ least: 1, most: 1, apply: (args) => apply(args[0]!) });

function binary(apply: (a: number, b: number) => number | boolean): Operation {
  return { least: 2, most: 2, apply: (args) => Number(apply(args[0]!, args[1]!)) };
}

function overAll(apply: Operation['apply']): Operation {
  return { least: 1, most: Number.POSITIVE_INFINITY, takesLists: true, apply };
}

/** The sum of no members is no value, since 0 would pass for a measurement. */
function total(args: readonly number[]): number {
  return args.length > 0 ? args.reduce((a, b) => a + b) : Number.NaN;
}

/** Halves go away from zero, as in spreadsheets. Shifting the decimal text keeps 1.005 from becoming 1.00499. */
function round([value = 0, digits = 0]: readonly number[]): number {
  const shift = (number: number, places: number): number => {
    const [mantissa, exponent] = number.toExponential().split('e');
    return Number(`${mantissa}e${Number(exponent) + places}`);
  };
  return Math.sign(value) * shift(Math.round(shift(Math.abs(value), digits)), -digits);
}

export const FUNCTIONS: ReadonlyMap<string, Operation> = new Map(
  Object.entries({
    abs: unary(Math.abs),
    sign: unary(Math.sign),
    floor: unary(Math.floor),
    ceil: unary(Math.ceil),
    round: { least: 1, most: 2, apply: round },
    sqrt: unary(Math.sqrt),
    pow: binary(Math.pow),
    exp: unary(Math.exp),
    ln: unary(Math.log),
    log10: unary(Math.log10),
    sin: unary(Math.sin),
    cos: unary(Math.cos),
    tan: unary(Math.tan),
    asin: unary(Math.asin),
    acos: unary(Math.acos),
    atan: unary(Math.atan),
    atan2: binary(Math.atan2),
    pi: { least: 0, most: 0, apply: () => Math.PI },
    sum: overAll(total),
    mean: overAll((args) => total(args) / args.length),
    min: overAll((args) => args.reduce((a, b) => Math.min(a, b), Number.POSITIVE_INFINITY)),
    max: overAll((args) => args.reduce((a, b) => Math.max(a, b), Number.NEGATIVE_INFINITY)),
    count: overAll((args) => args.length),
  } satisfies Record<(typeof FUNCTION_NAMES)[number], Operation>),
);

/** Without `and`, `or`, `==` and `!=`, which do more than apply to two numbers. */
export const OPERATORS: ReadonlyMap<string, Operation> = new Map(
  Object.entries({
    '+': binary((a, b) => a + b),
    '-': binary((a, b) => a - b),
    '*': binary((a, b) => a * b),
    '/': binary((a, b) => a / b),
    // It has the divisor's sign, so that (direction - 90) % 360 is a direction.
    '%': binary((a, b) => (a % b !== 0 && a < 0 !== b < 0 ? (a % b) + b : a % b)),
    '^': binary(Math.pow),
    '<': binary((a, b) => a < b),
    '<=': binary((a, b) => a <= b),
    '>': binary((a, b) => a > b),
    '>=': binary((a, b) => a >= b),
    'prefix -': unary((x) => -x),
    'prefix +': unary((x) => x),
    not: unary((x) => Number(x === 0)),
  }),
);
