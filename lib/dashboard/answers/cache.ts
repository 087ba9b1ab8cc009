// Holds the server's answers, and renews those that a change of readings may have outdated.
import { type Query, QueryCache, QueryClient } from '@tanstack/preact-query';
import { WindrowError } from '../../core/errors.ts';
import { MINUTE, SECOND, type Span } from '../../core/time/time.ts';
import type { SeriesId } from '../common/series.ts';

/** Some readings. A field that is left out does not narrow them, so `{}` stands for all. */
export type Readings = { readonly [Key in keyof (SeriesId & Span)]?: (SeriesId & Span)[Key] | undefined };

export interface Dependence {
  /** The readings that the answer is worked out from. It is renewed when news touches any of them. */
  readonly readings?: readonly Readings[] | undefined;
  /** Set it if the windows that the socket pushes cannot change the answer, or if the page merges them in itself. */
  readonly ignoresPushes?: boolean | undefined;
}

export interface News extends Readings {
  /** Whether the socket pushed the new windows themselves. */
  readonly pushed?: boolean;
  /** Whether more of it may follow at any rate, as from a sensor. Renewals are then spaced out. */
  readonly frequent?: boolean;
}

const failures = new WeakMap<object, Error>();

/** Why an answer's last load failed. The library forgets a first load's error during each retry, so it would flicker. */
export const failureOf = (query: Query): Error | undefined => failures.get(query);

/** An outage may pass, so the load is tried again. Any other error is a refusal. */
export const isOutage = (error: unknown): boolean => error instanceof WindrowError && error.code === 'unavailable';

export const isRefusal = (error: unknown): boolean => error instanceof WindrowError && !isOutage(error);

export const cache = new QueryClient({
  queryCache: new QueryCache({
    onError: (error, query) => failures.set(query, error),
    onSuccess: (_data, query) => failures.delete(query),
  }),
  defaultOptions: {
    queries: {
      // No news reaches an answer that no page shows, so it is not kept for later.
      gcTime: 0,
      // The transport has retried already.
      retry: false,
      // A server on this computer can be reached while the browser is offline.
      networkMode: 'always',
      refetchOnReconnect: true,
      // Some answers cost a query of the lake.
      refetchOnWindowFocus: false,
      // A hidden tab's title still counts the alerts.
      refetchIntervalInBackground: true,
      // Answers can have 300,000 rows, which are not worth comparing.
      structuralSharing: false,
    },
  },
});

const FIRST_GAP = SECOND / 8;
const LONGEST_GAP = 30 * SECOND;
const PACE_MEMORY = 2 * MINUTE;

interface Renewals {
  /** When those of the last `PACE_MEMORY` ended. */
  ends: number[];
  /** Milliseconds that the last one took. */
  duration: number;
  running: boolean;
  wanted?: 'now' | 'paced' | undefined;
  timer?: ReturnType<typeof setTimeout>;
}

const renewals = new WeakMap<Query, Renewals>();

/** The gap doubles with each recent renewal. So one late reading shows at once, and a busy sensor costs little. */
function pacedDelay({ ends, duration }: Renewals): number {
  const gap = Math.max(Math.min(FIRST_GAP * 2 ** ends.length, LONGEST_GAP), Math.min(ends.length, 10) * duration);
  return Math.max(FIRST_GAP, (ends.at(-1) ?? -gap) + gap - performance.now());
}

/**
 * Loads an answer again, and keeps its value meanwhile. A load that is under way may have read too early, so another
 * follows it. Cancelling it instead would let steady news starve the page.
 */
export function renew(query: Query, when: 'now' | 'paced' = 'now'): void {
  const state = renewals.get(query) ?? { ends: [], duration: 0, running: false };
  renewals.set(query, state);
  if (state.wanted === 'now' || state.wanted === when) return;
  state.wanted = when;
  if (!state.running) schedule(query, state);
}

function schedule(query: Query, state: Renewals): void {
  const run = async (): Promise<void> => {
    state.running = true;
    // A failure is kept in the query's state, from where it is shown.
    const load = (): Promise<unknown> => query.fetch().catch(() => undefined);
    if (query.state.fetchStatus !== 'idle') await load();
    state.wanted = undefined;
    const start = performance.now();
    if (query.isActive()) await load();
    state.duration = performance.now() - start;
    state.ends.push(performance.now());
    state.running = false;
    if (state.wanted) schedule(query, state);
  };
  state.ends = state.ends.filter((end) => end > performance.now() - PACE_MEMORY);
  clearTimeout(state.timer);
  state.timer = setTimeout(run, state.wanted === 'now' ? 0 : pacedDelay(state));
}

/** Renews the answers whose key begins with a name. */
export function renewAll(name: string): void {
  for (const query of cache.getQueryCache().findAll({ queryKey: [name] })) renew(query);
}

function overlap(a: Readings, b: Readings): boolean {
  const names = ['site', 'device', 'metric'] as const;
  return (
    names.every((name) => a[name] === undefined || b[name] === undefined || a[name] === b[name]) &&
    (a.from ?? -Infinity) < (b.to ?? Infinity) &&
    (b.from ?? -Infinity) < (a.to ?? Infinity)
  );
}

/** Says that some readings may have changed. Every answer on the page that depends on them is renewed. */
export function announce(news: News): void {
  for (const query of cache.getQueryCache().getAll()) {
    const { readings = [], ignoresPushes }: Dependence = query.meta ?? {};
    if (news.pushed && ignoresPushes) continue;
    if (readings.some((each) => overlap(each, news))) renew(query, news.frequent ? 'paced' : 'now');
  }
}
