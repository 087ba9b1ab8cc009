// Reads times by a pattern such as `DD.MM.YYYY HH:mm`, or its spelling in strftime, `%d.%m.%Y %H:%M`.
// `Hmm` and `Hmmss` lack leading zeros, `H.h` is decimal hours, and `Q` is an hour's quarter, from 1 to 4. Text in
// square brackets is taken as it is.
import { DAY, HOUR, SECOND } from '../../../core/time/time.ts';
import type { Stamp } from '../entries.ts';
import { dateIn } from './date-order.ts';
import { monthNumber, sinceMidnight } from './stamps.ts';
import { isAbbreviation, parseOffset } from './zone-names.ts';

/** Each field's spellings, its pattern when it touches another field, and its pattern when it stands apart. */
const FIELDS = {
  year: ['YYYY|yyyy|%Y', '\\d{4}', '\\d{4}|\\d\\d'],
  shortYear: ['YY|yy|%y', '\\d\\d', '\\d{4}|\\d\\d'],
  monthName: ['MMMM?|%[bB]', '[a-z]{3,9}', '[a-z]{3,9}'],
  month: ['MM?|%-?m', '\\d\\d', '\\d\\d?|[a-z]{3,9}'],
  weekday: ['dddd?|EEEE?|%[aA]', '[a-z]{3}', '\\p{L}+'],
  dayOfYear: ['DDDD?|%j', '\\d{3}', '\\d{1,3}'],
  day: ['DD?|dd?|%-?[de]', '\\d\\d', '\\d\\d?'],
  // One number without leading zeros, in which 930 is 09:30 or 00:09:30.
  wholeClock: ['Hmm(?:ss)?', '\\d{1,6}', '\\d{1,6}'],
  decimalHour: ['H\\.h', '\\d\\d(?:[.,]\\d+)?', '\\d\\d?(?:[.,]\\d+)?'],
  quarter: ['Q', '[1-4]', '0?[1-4]'],
  hour: ['HH?|hh?|%-?[HI]', '\\d\\d', '\\d\\d?'],
  minute: ['mm?|%M', '\\d\\d', '\\d\\d?'],
  second: ['ss?|%S', '\\d\\d', '\\d\\d?'],
  fraction: ['S+|%f', '\\d+', '\\d+'],
  half: ['[Aa]|%p', '[ap]m', '[ap]m'],
  zone: ['%Z ?%z|(?:z+ ?)?(?:Z+|X+)|%[zZ]', '(?:[a-z]+ ?)?[+-][\\d:]+|[a-z]+', '(?:[a-z]+ ?)?[+-][\\d:]+|[a-z]+'],
} as const;
type Field = keyof typeof FIELDS;

const SPELLINGS = Object.entries(FIELDS).map(([field, [spelling]]) => `(?<${field}>${spelling})`);
const TOKEN = new RegExp(`${SPELLINGS.join('|')}|\\[(?<text>.*?)\\]|.`, 'gs');
/** In a strftime pattern, a letter without a percent sign is only text. */
const STRFTIME_TEXT = /(?<!%-?)[a-z]+/gi;

/** Text in a pattern, with `_` for its punctuation. `[de.|du.]` gives a language's words for AM and PM. */
function literal(text: string): string {
  const plain = (part: string): string => part.replace(/[^\p{L}\p{M}\p{N}]/gu, '_');
  const [, am, pm] = /^([^|]+)\|([^|]+)$/.exec(text) ?? [];
  return am && pm ? `(?:(?<am>${plain(am)})|(?<pm>${plain(pm)}))` : plain(text);
}

function tokensOf(format: string): { field: Field | undefined; text: string }[] {
  const spelled = format.replace('%F', '%Y-%m-%d').replace('%T', '%H:%M:%S');
  const pattern = spelled.includes('%') ? spelled.replace(STRFTIME_TEXT, '[$&]') : spelled.replace(/'(.*?)'/g, '[$1]');
  return [...pattern.matchAll(TOKEN)].map(({ 0: all, groups = {} }) => ({
    field: (Object.keys(FIELDS) as Field[]).find((field) => groups[field] !== undefined),
    text: groups.text ?? all,
  }));
}

/** Why a pattern cannot be used, if it cannot. */
export function formatProblem(format: string): string | undefined {
  const fields = tokensOf(format).flatMap(({ field, text }) => field ?? (literal(text).includes('|') ? 'half' : []));
  if (!fields.includes('year') && !fields.includes('shortYear')) return 'must have a year, as in "DD.MM.YYYY HH:mm"';
  if (fields.includes('quarter') && !fields.includes('hour')) return 'has Q, the quarter of an hour, but no hour';
  return new Set(fields).size < fields.length
    ? 'must have each field once: MM is the month, and mm the minute'
    : undefined;
}

/** @param digits how many `wholeClock` has with its leading zeros */
function clockOf(found: Record<string, string | undefined>, digits: number): number | undefined {
  const { wholeClock, decimalHour, quarter = '1' } = found;
  if (decimalHour) {
    const hours = Number(decimalHour.replace(',', '.'));
    return hours <= 24 ? Math.round((hours * HOUR) / SECOND) * SECOND : undefined;
  }
  if (wholeClock && wholeClock.length > digits) return undefined;
  const [hour, minute, second] = wholeClock?.padStart(digits, '0').match(/../g) ?? [];
  const half = found.half ?? (found.am ? 'am' : found.pm && 'pm');
  const clock = sinceMidnight({ ...found, half, ...(wholeClock && { hour, minute, second }) });
  return clock === undefined ? undefined : clock + ((Number(quarter) - 1) * HOUR) / 4;
}

/** Any punctuation in the pattern matches any in the text, so that it also fits the cells of several columns. */
export function formatReader(format: string): (text: string) => Stamp | undefined {
  const tokens = tokensOf(format);
  const isDigits = (at: number): boolean => !/^(undefined|monthName|half|zone)$/.test(String(tokens[at]?.field));
  const pieces = tokens.map(({ field, text }, at) => {
    if (!field) return literal(text);
    return `(?<${field}>${FIELDS[field][isDigits(at - 1) || isDigits(at + 1) ? 1 : 2]})`;
  });
  const pattern = new RegExp(`^${pieces.join('').replace(/_+/g, '[^\\p{L}\\p{N}]+?')}$`, 'iu');
  const clockDigits = (tokens.find(({ field }) => field === 'wholeClock')?.text.length ?? 0) + 1;
  return (text) => {
    const found = text.length > 100 ? undefined : pattern.exec(text)?.groups;
    if (!found) return undefined;
    const { shortYear, year = shortYear, monthName = '1', month = monthName, day = '1', dayOfYear = '1' } = found;
    const { zone = '' } = found;
    const clock = clockOf(found, clockDigits);
    const first = dateIn(`${year}/${Number(month) || monthNumber(month)}/${day}`, 'ymd');
    if (first === undefined || clock === undefined) return undefined;
    const date = first + (+dayOfYear - 1) * DAY;
    const offset = parseOffset(zone);
    if (new Date(date).getUTCFullYear() !== new Date(first).getUTCFullYear()) return undefined;
    if (zone && offset === undefined && !isAbbreviation(zone)) return undefined;
    return { format, wall: date + clock, offset, zone: isAbbreviation(zone) ? zone : undefined };
  };
}
