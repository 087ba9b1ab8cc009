// What an editor needs to know of the language of formulas. Only the server parses it.

/** Without `if`, which chooses between its arguments and does not calculate. */
export const FUNCTION_NAMES = [
  'abs',
  'sign',
  'floor',
  'ceil',
  'round',
  'sqrt',
  'pow',
  'exp',
  'ln',
  'log10',
  'sin',
  'cos',
  'tan',
  'asin',
  'acos',
  'atan',
  'atan2',
  'pi',
  'sum',
  'mean',
  'min',
  'max',
  'count',
] as const;

/** A metric's name as an expression writes it. */
export function nameInFormula(metric: string): string {
  return /^(?!(?:and|or|not|true|false)$)[A-Za-z_]\w*$/.test(metric) ? metric : `\`${metric.replaceAll('`', '``')}\``;
}
