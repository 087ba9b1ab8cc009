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
/** A fast path for most cells: without exactly three digits after it, a point cannot be grouping. */
const PLAIN_DECIMAL = /^-?\d+\.(?:\d\d?|\d{4,})$/;

/** A cell's number, or both candidates if it depends on the decimal mark. Undefined if the cell is not a number. */
export function numbersIn(cell: unknown): number | Marked | undefined {
  if (typeof cell !== 'string') return numberIn(cell);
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
