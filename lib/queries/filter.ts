import { type Config, zoneOf } from '../core/config/config.ts';
import { compareNames, type DeviceId } from '../core/readings/names.ts';
import { inScope, type Scope, type Selection } from '../core/readings/selection.ts';
import { ALL_TIME, type ClockTime, type Span } from '../core/time/time.ts';
import type { DeviceLatest, State } from '../state/index.ts';
import type { Listing, Mark, Position } from './paging.ts';

export interface Filter extends Selection {
  readonly from?: ClockTime | undefined;
  readonly to?: ClockTime | undefined;
  readonly scope: Scope;
  /** Whether sites and devices whose readings are all deleted are picked too. */
  readonly withDeletions?: boolean;
}

/** A filter's period at a site. Times without an offset are in the site's zone. */
export function spanAt(config: Config, { from, to }: Pick<Filter, 'from' | 'to'>, site: string): Span {
  const zone = zoneOf(config, site);
  return {
    from: from ? Math.max(zone.instantOf(from), ALL_TIME.from) : ALL_TIME.from,
    to: to ? Math.min(zone.instantOf(to), ALL_TIME.to) : ALL_TIME.to,
  };
}

/** The sites that a filter picks, in order, from the one that a position names. */
export async function sitesOf(
  state: State,
  { site, scope, withDeletions }: Filter,
  [first = '']: Position = [],
): Promise<string[]> {
  const sites = site === undefined ? await state.sites({ withDeletions }) : [site];
  return sites.filter((each) => inScope(scope, each) && compareNames(each, String(first)) >= 0);
}

/** The devices that a filter picks, in order, from the one that a position names. */
export async function* devicesOf(state: State, filter: Filter, start: Position = []): AsyncGenerator<DeviceId> {
  for (const site of await sitesOf(state, filter, start)) {
    const first = site === start[0] && start[1] ? String(start[1]) : undefined;
    for await (const device of filter.device === undefined
      ? state.devices(site, { first, withDeletions: filter.withDeletions })
      : [filter.device]) {
      yield { site, device };
    }
  }
}

/**
 * A listing ordered by site, device and time. On resuming, `list` gets only what remains of the filter's period.
 * @param spanOf gives that period at a site
 */
export function byDevice<Row>(
  state: State,
  filter: Filter,
  spanOf: typeof spanAt,
  list: (id: DeviceId, span: Span) => AsyncIterable<readonly Mark<Row>[]>,
): Listing<Row> {
  return async function* (start) {
    const [site, device, time] = start;
    for await (const id of devicesOf(state, filter, start)) {
      yield [{ at: [id.site, id.device] }];
      const { from, to } = spanOf(state.config, filter, id.site);
      const resumes = id.site === site && id.device === device && typeof time === 'number';
      yield* list(id, { from: resumes ? Math.max(from, time) : from, to });
    }
  };
}

/** The latest values of one device of each site, or of all their devices. */
export function latestAt(state: State, sites: readonly string[], device: string | undefined): Promise<DeviceLatest[]> {
  return device === undefined ? state.latestAt(sites) : state.latest(sites.map((site) => ({ site, device })));
}
