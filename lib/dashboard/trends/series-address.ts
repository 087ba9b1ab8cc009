// How the address names series.

import { LIMITS } from '../../core/limits.ts';
import { amend } from '../common/place.ts';
import type { SeriesId } from '../common/series.ts';

export const MOST_SERIES = LIMITS.seriesPerTrend;

/** As in `plant/oven/heat,plant/oven/fan`. A `/`, `,` or `~` within a name gets a `~` before it. */
export function writeSeries(series: readonly SeriesId[]): string {
  const escaped = (name: string): string => name.replace(/[/,~]/g, '~$&');
  return series.map(({ site, device, metric }) => [site, device, metric].map(escaped).join('/')).join(',');
}

/** The series that a URL names, each once, and the entries that name none. */
export function readSeries(text = ''): { series: SeriesId[]; unreadable: string[] } {
  const series: SeriesId[] = [];
  const unreadable: string[] = [];
  for (const entry of new Set(text.match(/(?:~.?|[^,~])+/gs))) {
    const names = (entry.match(/(?:~.?|[^/~])+/gs) ?? []).map((name) => name.replace(/~([/,~])/g, '$1'));
    const [site, device, metric] = names;
    if (site && device && metric && names.length === 3) series.push({ site, device, metric });
    else unreadable.push(entry);
  }
  return { series, unreadable };
}

/** Without any, the page shows all of its device's metrics. */
export function showSeries(series: readonly SeriesId[], replace = false): void {
  amend({ series: writeSeries(series), metric: undefined }, replace);
}
