// Says which name on a command line matches nothing, since an empty answer would otherwise pass for a true one.
import type { Parameters, Transport } from '../client/transport.ts';
import { fitsPattern, isPattern } from '../core/config/metric-rules.ts';
import { quote, WindrowError } from '../core/errors.ts';
import type { Selection } from '../core/readings/selection.ts';
import type { Page } from '../core/wire/page.ts';
import { LABEL_ADVICE } from '../input/label-text.ts';
import { tell } from './terminal.ts';

export interface Names extends Pick<Selection, 'device'> {
  /** A list, as `token create` takes, is not checked: its sites need not exist yet. */
  readonly site?: string | readonly string[] | undefined;
  readonly metric?: string | readonly string[] | undefined;
  /** Whether `*` in a name stands for any text. */
  readonly takesPatterns?: boolean;
  /** What the command works on, if that is not just numbers. */
  readonly wants?: 'labels' | 'both';
  /** Haystack filters, each of which should find a point. */
  readonly filters?: readonly (string | undefined)[];
}

/** From the widest to the narrowest, each with the route that lists its names. */
const LEVELS = [
  ['site', '/v1/sites'],
  ['device', '/v1/devices'],
  ['metric', '/v1/report'],
] as const;
const MOST_SUGGESTED = 3;

/** For each sort of series, the route that lists them, and the command that does. */
const NUMBERS = { path: '/v1/report', query: {}, command: 'windrow report' } as const;
const LABELS = { path: '/v1/labels', query: { latest: 'true' }, command: 'windrow labels' } as const;

/** Only one page is asked for, which bounds the cost in a large fleet. */
function firstPage(api: Transport, path: string, query: Parameters): Promise<Page<Selection>> {
  return api.request('GET', path, { query, repeatable: false });
}

/** In a large fleet, a page can end before it has come to any row. */
type Finding = 'some' | 'none' | 'unknown';

async function lookAt(api: Transport, path: string, query: Parameters): Promise<Finding> {
  const { items, next } = await firstPage(api, path, { ...query, limit: 1 });
  if (items.length > 0) return 'some';
  return next === undefined ? 'none' : 'unknown';
}

function lookFor(api: Transport, { path, query }: typeof NUMBERS | typeof LABELS, picked: Selection): Promise<Finding> {
  return lookAt(api, path, { ...query, ...picked }).catch((error: unknown) => {
    // A server of version 0.3 has no route for labels.
    if (error instanceof WindrowError && error.code === 'not-found') return 'none';
    throw error;
  });
}

function flagsOf(level: keyof Selection, name: string, within: Selection): string {
  const place = Object.entries(within).map(([key, given]) => ` --${key} ${quote(given)}`);
  return `--${level} ${quote(name)}${place.length > 0 ? ` with${place.join('')}` : ''}`;
}

function hintFor(
  level: keyof Selection,
  name: string,
  within: Selection,
  known: readonly string[],
  { takesPatterns, wants }: Names,
): string {
  const loosely = `*${name.toLowerCase().replace(/[^\p{L}\p{N}]+/gu, '*')}*`;
  const near = known.filter((each) => fitsPattern(each.toLowerCase(), loosely)).slice(0, MOST_SUGGESTED);
  return [
    `Nothing matches ${flagsOf(level, name, within)}.`,
    takesPatterns
      ? /[?%]/.test(name) && 'The only wildcard is *.'
      : /[*?%]/.test(name) && 'It takes one whole name, and no wildcard.',
    near.length > 0 && `Did you mean ${near.map(quote).join(' or ')}?`,
    `Names are case-sensitive, and "${(wants === 'labels' ? LABELS : NUMBERS).command}" lists them.`,
  ]
    .filter(Boolean)
    .join(' ');
}

/** The series that some names pick, as far as one page shows them. Undefined if there may be more. */
async function seriesFitting(api: Transport, within: Selection): Promise<Selection[] | undefined> {
  const exact = Object.entries(within).filter(([, name]) => !isPattern(name));
  const { items, next } = await firstPage(api, '/v1/report', Object.fromEntries(exact));
  const fits = (item: Selection): boolean => LEVELS.every(([level]) => fitsPattern(item[level]!, within[level]));
  return next === undefined ? items.filter(fits) : undefined;
}

/** About the first level at which a name leaves no series. */
async function hintsOnSeries(api: Transport, names: Names): Promise<string[]> {
  const wantsLabels = names.wants === 'labels';
  const [own, other] = wantsLabels ? [LABELS, NUMBERS] : [NUMBERS, LABELS];
  let within: Selection = {};
  for (const [level, path] of LEVELS) {
    const given = level === 'metric' ? [names.metric ?? []].flat() : [names[level]];
    const hints: string[] = [];
    for (const name of given.filter((each) => typeof each === 'string')) {
      const picked = { ...within, [level]: name };
      const hasPattern = names.takesPatterns && Object.values(picked).some(isPattern);
      const isUnmatched = hasPattern
        ? (await seriesFitting(api, picked))?.length === 0
        : (await lookFor(api, own, picked)) === 'none';
      if (!isUnmatched) continue;
      const ofOtherSort = hasPattern ? 'none' : await lookFor(api, other, picked);
      if (names.wants === 'both' && ofOtherSort !== 'none') continue;
      if (ofOtherSort === 'some') {
        const found = wantsLabels
          ? `numbers. ${LABEL_ADVICE}, and send it again`
          : `labels, which "${LABELS.command}" prints`;
        hints.push(`${flagsOf(level, name, within)} has only ${found}.`);
        continue;
      }
      const others = hasPattern
        ? await seriesFitting(api, within)
        : (await firstPage(api, wantsLabels ? own.path : path, { ...own.query, ...within })).items;
      hints.push(hintFor(level, name, within, [...new Set(others?.map((item) => item[level]!))], names));
    }
    if (hints.length > 0) return hints;
    if (typeof given[0] === 'string') within = { ...within, [level]: given[0] };
  }
  return [];
}

/** It asks the API as the command does, so it reveals no name from outside a token's sites. */
export async function hintAtUnmatched(api: Transport, names: Names): Promise<void> {
  try {
    for (const hint of await hintsOnSeries(api, names)) tell(hint);
    for (const filter of names.filters ?? []) {
      if (filter !== undefined && (await lookAt(api, '/v1/points', { filter })) === 'none')
        tell(`Nothing matches the filter ${quote(filter)}. "windrow points find --format json" lists the tags.`);
    }
  } catch (error) {
    // If the cause matters to the command, its own request reports it.
    if (!(error instanceof WindrowError)) throw error;
  }
}
