// The URL's query holds everything that selects a view, so that any view can be bookmarked or shared.
import { useEffect, useState } from 'preact/hooks';
import { formatTime, type Span } from '../../core/time/time.ts';

const KEYS = [
  'page',
  'board',
  'wall',
  'site',
  'device',
  'within',
  'metric',
  'series',
  'sample',
  'find',
  'status',
  'who',
  'action',
  'change',
  'size',
  'scale',
  'by',
  'per',
  'while',
  'sort',
  'offset',
  'last',
  'from',
  'to',
] as const;

/** A view of the dashboard, as the parameters of its URL. */
export type Place = { readonly [Key in (typeof KEYS)[number]]?: string | undefined };

function currentPlace(): Place {
  const query = new URLSearchParams(location.search);
  return Object.fromEntries(KEYS.map((key) => [key, query.get(key) || undefined]));
}

export const isBare = (place: Place): boolean => !Object.values(place).some(Boolean);

export function linkTo(place: Place): string {
  const query = new URLSearchParams(KEYS.flatMap((key) => (place[key] ? [[key, place[key]]] : [])));
  return `?${String(query).replace(/%3A|%2F|%2C/g, decodeURIComponent)}`;
}

/** @param replace whether to replace the current entry in the browser's history, so that Back skips it */
export function visit(place: Place, replace = false): void {
  history[replace ? 'replaceState' : 'pushState'](null, '', linkTo(place));
  dispatchEvent(new PopStateEvent('popstate'));
}

/** Changes some of the URL's parameters, and keeps the others. */
export function amend(changes: Place, replace = false): void {
  visit({ ...currentPlace(), ...changes }, replace);
}

/** The parameters that choose a range. Its ends are in UTC, so that they mean the same on a page in another zone. */
export function placeOfRange({ from, to, last }: Span & { readonly last?: string | undefined }): Place {
  const text = (time: number): string => formatTime(time).replace('.000', '');
  return last ? { last, from: undefined, to: undefined } : { last, from: text(from), to: text(to) };
}

export function showSpan({ from, to }: Span): void {
  amend(placeOfRange({ from, to }));
}

export function showLast(last: string | undefined): void {
  amend({ last, from: undefined, to: undefined });
}

export function usePlace(): Place {
  const [place, setPlace] = useState(currentPlace);
  useEffect(() => {
    const update = (): void => setPlace(currentPlace());
    addEventListener('popstate', update);
    update();
    return () => removeEventListener('popstate', update);
  }, []);
  return place;
}
