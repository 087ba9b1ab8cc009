// Numbers as people write them: with a decimal point or comma, and with grouped digits.
import { numberIn } from './fields.ts';

export type DecimalMark = 'point' | 'comma';

/** The value of a text such as `1,234` under each decimal mark. Undefined under a mark that the text does not fit. */
export type Marked = { readonly [Mark in DecimalMark]: number | undefined };

function spelling(decimal: string, group: string): (text: string) => number | undefined {
  // Digits are grouped in threes, or in India first in twos.
  const grouped = String.raw`[1-9]\d{0,2}(?:[${group}]\d{3}){1,100}|[1-9]\d?(?:[${group}]\d\d){1,100}[${group}]\d{3}`;
  const pattern = new RegExp(
    String.raw`^[+-]?(?:(?:${grouped})(?:[${decimal}]\d*)?|(?:\d+(?:[${decimal}]\d*)?|[${decimal}]\d+)(?:e[+-]?\d+)?)$`,
    'i',
  );
  const groups = new RegExp(`[${group}]`, 'g');
  return (text) => (pattern.test(text) ? Number(text.replace(groups, '').replace(decimal, '.')) : undefined);
}

const SPACERS = " \u00a0\u202f\u2009'’";
const withPoint = spelling('.', `,${SPACERS}`);
const withComma = spelling(',', `.${SPACERS}`);
const POWERS_OF_TEN = Array.from({ length: 15 }, (_, power) => Number(`1e${power}`));
/** Negative and long numbers whose point cannot be grouping. */
const PLAIN_DECIMAL = /^-?\d+\.(?:\d\d?|\d{4,})$/;

/**
 * A fast path for most cells: up to 15 digits, with at most one point among them. Both the digits and the power of ten
 * are then exact, so their quotient is the number that `Number` would give.
 */
function plainNumber(cell: string): number | Marked | undefined {
  let digits = 0;
  let point = -1;
  if (cell.length === 0 || cell.length > 15) return undefined;
  for (let at = 0; at < cell.length; at++) {
    const digit = cell.charCodeAt(at) - 0x30;
    if (digit >= 0 && digit <= 9) digits = digits * 10 + digit;
    else if (cell[at] === '.' && point < 0 && at > 0) point = at;
    else return undefined;
  }
  if (point < 0) return digits;
  const decimals = cell.length - point - 1;
  // With exactly three digits after it, a point may be grouping.
  return decimals === 0 || decimals === 3 ? undefined : { point: digits / POWERS_OF_TEN[decimals]!, comma: undefined };
}

/** A cell's number, or both candidates if it depends on the decimal mark. Undefined if the cell is not a number. */
export function numbersIn(cell: unknown): number | Marked | undefined {
  if (typeof cell !== 'string') return numberIn(cell);
  const fast = plainNumber(cell);
  if (fast !== undefined) return fast;
  if (PLAIN_DECIMAL.test(cell)) return { point: Number(cell), comma: undefined };
  const plain = cell.includes('.') ? undefined : numberIn(cell);
  if (plain !== undefined) return plain;
  const text = cell.replace(/^[−–]/, '-');
  if (/^[+-]?inf(inity)?$/i.test(text)) return Number.POSITIVE_INFINITY;
  const point = withPoint(text);
  const comma = withComma(text);
  return point === comma ? point : { point, comma };
}

export function isNumber(cell: unknown): boolean {
  return numbersIn(cell) !== undefined;
}

/** A number with more to it: `<0.5`, `20.5 °C` or `$3`. */
export interface Annotated {
  readonly number: string;
  readonly isBelow: boolean;
  readonly unit: string | undefined;
}

const ANNOTATED =
  /^(?<below>[<≤]=? ?)?(?<currency>[$€£¥])?(?<number>[-+−]?[\d.,]+(?:[\s']\d{3}[\d.,]*)*(?:e[+-]?\d+)?)\s?(?<unit>[\p{L}°%‰℃℉€$£][\p{L}\p{No}°%/·^]{0,11}\d?(?:\/\p{L}+\d?)?)?$/iu;
/** What follows a number without being a unit. */
const NOT_A_UNIT = /^(?:st|nd|rd|th|[ap]m|[ex]\d*|x.*)$/i;

export function annotatedIn(cell: unknown): Annotated | undefined {
  if (typeof cell !== 'string' || cell.length > 60) return undefined;
  const { below, currency, number = '', unit = currency } = ANNOTATED.exec(cell)?.groups ?? {};
  if (!isNumber(number) || NOT_A_UNIT.test(unit ?? '')) return undefined;
  return { number, isBelow: below !== undefined, unit };
}

/** Whether a table's cell holds a measurement, if not always a plain number. */
export function isValue(cell: unknown): boolean {
  return isNumber(cell) || annotatedIn(cell) !== undefined;
}
