import { requestFleet } from '../../client/fleet-request.ts';
import type { Transport } from '../../client/transport.ts';
import type { Span } from '../../core/time/time.ts';
import type { FleetSummary } from '../../core/wire/fleet.ts';

export interface RankingChoice {
  readonly metric: string;
  /** The site whose devices are ranked. Without one, the sites are. */
  readonly within: string | undefined;
  readonly period: 'running' | 'all' | Span;
}

export interface LoadedRanking {
  readonly summary: FleetSummary;
  /** The period that the figures cover. Undefined for all time, and if there is no running window. */
  readonly span: Span | undefined;
  /** The site's own running window, if that is behind the fleet's. */
  readonly siteWindow?: Span | undefined;
  readonly loadedAt: number;
}

const windowOf = ({ window }: FleetSummary): Span | undefined =>
  window && { from: Date.parse(window.start), to: Date.parse(window.end) };

/** A site's devices are ranked over the fleet's running window, so that they add up to the site's own figure. */
export async function loadRanking(
  api: Transport,
  { metric, within, period }: RankingChoice,
  signal: AbortSignal,
): Promise<LoadedRanking> {
  const loadedAt = Date.now();
  const query = { metric, ...(within !== undefined && { site: within, by: 'device' }) };
  const over = async (span: Span | undefined): Promise<LoadedRanking> => {
    const dates = span && { from: new Date(span.from), to: new Date(span.to) };
    const summary = await requestFleet(api, { ...query, ...dates }, signal);
    return { summary, span: windowOf(summary) ?? span, loadedAt };
  };
  if (period !== 'running') return over(period === 'all' ? undefined : period);

  // The server shares its answers for the running window among all viewers, so those are asked for first.
  const [summary, fleet] = await Promise.all([
    requestFleet(api, { ...query, period }, signal),
    within === undefined ? undefined : requestFleet(api, { metric, period }, signal),
  ]);
  const own = windowOf(summary);
  const common = fleet && windowOf(fleet);
  if (!own || !common || own.from === common.from) return { summary, span: own, loadedAt };
  return { ...(await over(common)), siteWindow: own };
}
