// Finds the columns that give a table's times: one, or a date with a time of day, or the parts of both, and a zone.
import { quote } from '../../core/errors.ts';
import { DAY, formatDuration, HOUR, parseDuration } from '../../core/time.ts';
import { always, type ColumnHead, type FreeColumns, headingsOf, list, mostly, nameOf } from './column-heads.ts';
import { type FileOptions, refuse } from './entries.ts';
import { type HeadingTime, timesAcross } from './heading-times.ts';
import { isWrittenTime, keyOf, NAMES, PARTS, timeRank, withoutRepeatNumber, wordsOf } from './headings.ts';
import { ask } from './questions.ts';
import { isClock, parseStamp, parseTimeOfDay } from './stamps.ts';
import { formatReader } from './time-format.ts';
import { isZoneCell } from './zone-names.ts';

/** By heading, since a later header may reorder the columns. */
export interface TimeRoles {
  /** The column of times or of dates. If there are several, `format` reads them together. */
  readonly date: readonly string[];
  readonly format: string | undefined;
  /** The time of day, whole or as hour, minute and second, if `date` lacks it. */
  readonly clock: readonly string[];
  /** Whether the time of day is a number such as 930 or 15, for 09:30 and 00:15. */
  readonly isHhmm: boolean;
  /** Whether `10:00-10:15` is a period, and not a time with an offset. */
  readonly isPeriod: boolean;
  /** Whether `clock` counts a day's periods from 1, each as long as `ending`. */
  readonly isNumbered: boolean;
  readonly isDateOnly: boolean;
  /** Whether a heading speaks of an end. */
  readonly mayEnd: boolean;
  readonly zone: string | undefined;
  /** The length of the periods whose ends the times mark, or 0. */
  readonly ending: number;
  /** The headings that are themselves times of day, in a table with a row for each day. */
  readonly across: ReadonlyMap<string, HeadingTime>;
  /** For a value that has its own column of times, that column. */
  readonly own: ReadonlyMap<string, string>;
}

/** A word that begins or ends like these suggests a time, but `consolidated` and `lifetime` do not. */
const TIME_WORD =
  /\b(?:time|date|epoch|unix|zeit|datum|ts|utc|gmt|updated|yyyy)|(?:(?<!life|up|run|down)time|date|stamp|epoch|zeit|datum|utc|gmt)\b|^t$/;
const START = /\b(?:from|start\w*|begin\w*|von|ab|début|desde|inicio|van)\b/;
const END = /\b(?:to|end\w*|until|stop|bis|fin|hasta|tot)\b/;
const HOUR_ENDING = /\b(?:hour|hr) ?end|^he\b/;
const ZONE = /\b(?:time ?zone|tz|(?:utc|gmt|tz) ?offset|zeitzone)\b/;

const says = (pattern: RegExp) => (column: ColumnHead) => pattern.test(wordsOf(column.heading));
const isPart = (part: RegExp) => (column: ColumnHead) => part.test(keyOf(column.heading));
const upTo = (most: number) => (cell: unknown) =>
  /^\d+(?:\.0+)?[X*]?$/.test(String(cell)) && Number.parseInt(String(cell), 10) <= most;

function isHour(column: ColumnHead): boolean {
  return PARTS.hour.test(keyOf(column.heading.replace(/\(.*\)/, ''))) || says(HOUR_ENDING)(column);
}

function isTime(column: ColumnHead): boolean {
  if (mostly(column, isWrittenTime)) return true;
  const key = keyOf(column.heading);
  const isNamed = NAMES.time.includes(key);
  if (!isNamed && !says(TIME_WORD)(column)) return false;
  // An uptime in seconds can look like a spreadsheet date, so day counts need a heading that plainly means a date.
  const mayCountDays = isNamed || /date|datum|stamp|yyyy/.test(key);
  return mostly(column, mayCountDays ? parseStamp : (cell) => parseStamp(cell)?.offset === 0);
}

/** Whether a column holds times too. Bare numbers must lie near the rows' times: `run_time` may count seconds. */
function isAnotherTime(column: ColumnHead, time: ColumnHead): boolean {
  if (mostly(column, isWrittenTime)) return true;
  const [own, other] = [time, column].map(({ cells }) => cells.map(parseStamp).find(Boolean));
  return isTime(column) && Math.abs((own && !own.date ? own.wall : Date.now()) - other!.wall) < 20 * 365 * DAY;
}

/**
 * The candidate whose heading most suggests a time. Of a period's start and end, that is the start.
 * @param beside the columns already chosen, which an answer must name too
 */
function likeliest(candidates: readonly ColumnHead[], beside: readonly ColumnHead[] = []): ColumnHead | undefined {
  const isEnd = (column: ColumnHead): boolean => says(END)(column) && candidates.some(says(START));
  const starts = candidates.filter((column) => says(START)(column) || !isEnd(column));
  const rank = Math.min(...starts.map(({ heading }) => timeRank(heading)));
  const best = starts.filter(({ heading }) => timeRank(heading) === rank);
  if (new Set(best.map(({ heading }) => withoutRepeatNumber(heading))).size <= 1) return best[0];
  ask(
    `Any of ${list(best)} could be its time${beside.length > 0 ? ' of day' : ''}`,
    best.map((column) => ({ options: { timeColumn: [...beside, column].map(nameOf) } })),
  );
}

type DateColumns = { readonly date: readonly ColumnHead[]; readonly format?: string | undefined };

function dateInParts(columns: readonly ColumnHead[]): DateColumns | undefined {
  const [year, month, day, dayOfYear] = [PARTS.year, PARTS.month, PARTS.day, PARTS.dayOfYear].map((part) =>
    columns.find(isPart(part)),
  );
  if (year && month && day) return { date: [year, month, day], format: 'YYYY MM DD' };
  if (year && dayOfYear) return { date: [year, dayOfYear], format: 'YYYY DDD' };
  return year && month ? { date: [year, month], format: 'YYYY MM' } : undefined;
}

function askFormat(columns: readonly ColumnHead[], format: string | undefined): never {
  const text = columns.map(({ cells }) => cells[0] ?? '').join(' ');
  const wanted = format ? `which does not fit ${quote(format)}` : 'not a date and time such as "2014-06-05 06:01:00"';
  const doubt = `Its time column ${list(columns)} holds ${quote(text)}, ${wanted}.`;
  // No format can make a date of a time of day, or of a logger's uptime.
  if (isClock(text) || !/\d\D*\d\D*\d/.test(text)) refuse(doubt);
  ask(`${doubt} To say how it is written, as in "DD.MM.YYYY HH:mm",`, [], 'timeFormat');
}

/** The columns of the date, among those that flags give, or else among all. */
function findDate(given: readonly ColumnHead[], free: readonly ColumnHead[], format: string | undefined): DateColumns {
  const isNamed = ({ heading, cells }: ColumnHead): boolean => NAMES.time.includes(keyOf(heading)) && cells.length > 0;
  if (format) {
    const read = formatReader(format);
    const fits = (columns: readonly ColumnHead[]): boolean =>
      columns[0]!.cells.some((_, row) => read(columns.map(({ cells }) => cells[row]).join(' ')));
    // The format may describe one column, or a few neighbours.
    const runs = [1, 2, 3, 4, 5, 6].flatMap((length) => free.slice(0, 50).map((_, at) => free.slice(at, at + length)));
    const meant = [...free.filter(isNamed).map((column) => [column]), ...runs];
    const date = (given.length > 0 ? [given] : meant).find(fits);
    return date ? { date, format } : askFormat(given.length > 0 ? given : (meant[0] ?? []), format);
  }
  const hasTimes = ({ cells }: ColumnHead): boolean => cells.some(parseStamp);
  const isOnlyClock = given.every((column) => mostly(column, isClock));
  // As a last resort, a heading such as `timestamp` is trusted even if few cells are times.
  // The other rows are then rejected.
  const time =
    given.find(hasTimes) ??
    (isOnlyClock ? (likeliest(free.filter(isTime)) ?? free.filter(isNamed).find(hasTimes)) : undefined);
  // Ten digits are epoch seconds, unless every one of them spells an hour.
  const isCompact = (cell: unknown): unknown =>
    /^(19|20)/.test(String(cell)) && formatReader('YYYYMMDDHH')(String(cell));
  if (time) return { date: [time], format: always(time, isCompact) ? 'YYYYMMDDHH' : undefined };
  const parts = dateInParts(isOnlyClock ? free : given);
  if (parts) return parts;
  if (given.length >= 3 && always(given[0]!, (cell) => /^\d{4}$/.test(String(cell)))) {
    return { date: given.slice(0, 3), format: 'YYYY MM DD' };
  }
  const meant = given.length > 0 ? given : free.filter(isNamed).slice(0, 1);
  if (meant.length > 0) askFormat(meant, undefined);
  if (free.length === 0) refuse('It has no column left for the time.');
  ask(`It has no time column among ${list(free)}: if one of them is,`, [], 'timeColumn');
}

function isHhmm(column: ColumnHead): boolean {
  const isValid = (cell: unknown): boolean => upTo(2400)(cell) && Number(cell) % 100 < 60;
  return always(column, isValid) && column.cells.some((cell) => String(cell).length > 2 && !String(cell).includes('.'));
}

/** The columns of the time of day, beside dates that have none. */
function findClock(date: readonly ColumnHead[], free: readonly ColumnHead[]): ColumnHead[] {
  const clock = likeliest(
    free.filter((column) => mostly(column, isClock)),
    date,
  );
  if (clock) return [clock];
  const hour = free.find((column) => isHour(column) && column.cells.length > 0);
  if (!hour) return [];
  if (isHhmm(hour) && keyOf(hour.heading) !== 'hr') return [hour];
  if (always(hour, upTo(25))) {
    const after = (step: number, part: RegExp): ColumnHead | undefined =>
      free.find((column) => column.index === hour.index + step && isPart(part)(column) && always(column, upTo(60)));
    const minute = after(1, PARTS.minute);
    return [hour, minute, minute && after(2, PARTS.second)].filter((column) => column !== undefined);
  }
  if (!/^(time|hour|hr)$/.test(keyOf(hour.heading))) return [];
  ask(
    `${list(date)} has only dates, and ${quote(hour.heading)} holds ${quote(hour.cells.find((cell) => !upTo(25)(cell)))}, not a time of day such as "06:01"`,
    [
      { options: { skip: [hour.heading] }, meaning: 'use the dates alone' },
      { options: { keep: [hour.heading] }, meaning: 'it is a metric' },
    ],
  );
}

/** Whether every cell ends in two times of day that are close together, as `10:00-10:15` does. */
function holdsPeriods(column: ColumnHead): boolean {
  return always(column, (cell) => {
    const [from, to] = /(?:^| )(\d\d?:\d\d) ?-(\d\d?:\d\d)$/.exec(String(cell))?.slice(1).map(parseTimeOfDay) ?? [];
    return from && to && (to.wall - from.wall + DAY - 1) % DAY < HOUR;
  });
}

/** @param walls the times of day in the first rows or in the headings, where those may number a day's periods */
function endingOf(headings: readonly string[], walls: readonly number[], { periodEnd }: FileOptions): number {
  if (periodEnd !== undefined) return parseDuration(periodEnd) ?? 0;
  if (headings.some((heading) => HOUR_ENDING.test(wordsOf(heading)))) return HOUR;
  if (!walls.includes(DAY) || walls.includes(0)) return 0;
  const length = formatDuration(Math.min(...walls));
  ask(`Its days run from ${length} after midnight to 24:00, so its times may mark the ends of periods`, [
    { options: { periodEnd: length }, meaning: 'stamp each period with its start' },
    { options: { periodEnd: '0s' }, meaning: 'keep the times as they are' },
  ]);
}

/** Historians export a column of times before each column of values, all under one heading. */
function ownTimes(time: ColumnHead, free: readonly ColumnHead[]): Map<string, string> {
  const isRepeat = ({ heading }: ColumnHead): boolean =>
    heading !== '' && withoutRepeatNumber(heading) === time.heading;
  const repeats = free.filter(isRepeat);
  return new Map(
    free.flatMap(({ heading, index }) => {
      const own = repeats.findLast((repeat) => repeat.index < index);
      return own ? [[heading, own.heading]] : [];
    }),
  );
}

/**
 * Takes the columns that it uses, and skips other times.
 * @param mapped the column that a mapping calls the time
 */
export function findTimeRoles(free: FreeColumns, mapped: ColumnHead | undefined, options: FileOptions): TimeRoles {
  const flagged = free.takeFlagged('--time-column', options.timeColumn);
  const givenZone = options.timeFormat ? undefined : flagged.slice(1).find((column) => always(column, isZoneCell));
  const given = flagged.length === 0 && mapped ? [mapped] : flagged.filter((column) => column !== givenZone);
  const { date, format } = findDate(given, free.all, options.timeFormat);
  for (const column of date) free.take(column);
  const [time] = date as [ColumnHead];

  const hasClock = format
    ? /[Hh]|%[IT]/.test(format)
    : time.cells.some((cell) => (parseStamp(cell)?.wall ?? 0) % DAY !== 0);
  const rest = given.filter((column) => !date.includes(column));
  const across = hasClock || rest.length > 0 ? new Map<string, HeadingTime>() : timesAcross(headingsOf(free.all));
  const clock = rest.length > 0 || hasClock || across.size > 0 ? rest : findClock(date, free.all);
  for (const column of clock) free.take(column);

  const zones = free.all.filter(
    (column) =>
      (says(ZONE)(column) && column.cells.length > 0) ||
      (says(/\b(?:zone|offset)\b/)(column) && always(column, isZoneCell)),
  );
  const zone = givenZone ?? free.take(zones.find(({ index }) => index > time.index) ?? zones[0]);
  for (const column of zones) free.skip(column, 'another time zone');
  const own = date.length + clock.length === 1 ? ownTimes(time, free.all) : new Map<string, string>();
  const isOwn = new Set(own.values());
  for (const column of free.all) {
    if (isOwn.has(column.heading)) free.take(column);
    else if (isAnotherTime(column, time) || (clock.length > 0 && mostly(column, isClock)))
      free.skip(column, 'another time');
  }

  const [hour] = clock;
  const packed = hour !== undefined && isHhmm(hour);
  const hours = clock.length === 1 && !packed ? hour!.cells.filter(upTo(25)) : [];
  const walls = [
    ...[...across.values()].map(({ wall }) => wall),
    ...hours.map((cell) => Number.parseInt(String(cell), 10) * HOUR),
  ];
  const ending = endingOf([...headingsOf([time, ...clock]), ...across.keys()], walls, options);
  const isNumbered = ending > 0 && clock.length === 1 && !isHour(hour!) && always(hour!, upTo(300));
  return {
    date: headingsOf(date),
    format,
    clock: headingsOf(clock),
    isHhmm: packed,
    isPeriod: holdsPeriods(hour ?? time),
    zone: zone?.heading,
    isNumbered,
    isDateOnly: !hasClock && clock.length + across.size === 0 && !options.timeFormat,
    mayEnd: says(END)(hour ?? time) && !says(START)(hour ?? time),
    ending,
    across,
    own,
  };
}
