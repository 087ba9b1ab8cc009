import * as z from 'zod';
import { authorizeSite } from '../../auth/access.ts';
import { sum } from '../../core/collections.ts';
import { compareNames, nameSchema } from '../../core/readings/names.ts';
import { END_OF_TIME, formatTime, type Span } from '../../core/time/time.ts';
import type { FleetPage, SiteSummary } from '../../core/wire/fleet.ts';
import { FLEET_ORDERS, type FleetOrder, fleetSchema } from '../../core/wire/fleet.ts';
import { expiredFleet, shortFleet } from '../../queries/fleet.ts';
import { lakeFleet } from '../../queries/fleet-lake.ts';
import { sharedRunningFleet } from '../../queries/fleet-shared.ts';
import { readState } from '../../state/index.ts';
import { pagingShape, periodShape, type Route, route, selectionShape } from '../route.ts';

const inputSchema = z
  .strictObject({
    ...selectionShape,
    metric: nameSchema,
    ...periodShape,
    period: z
      .literal('running')
      .optional()
      .describe(
        "In place of `from` and `to`: the running-average window of the metric's newest reading that is not in the future.",
      ),
    by: z.enum(['site', 'device']).default('site').describe('`device` gives a row for each device of one `site`.'),
    sort: z.enum(FLEET_ORDERS).default('mean').describe('`mean` and `increase` are highest first.'),
    cursor: pagingShape.cursor,
  })
  .refine(({ period, from, to }) => !period || !(from || to), 'give `period`, or `from` and `to`, but not both')
  .refine(({ by, site }) => by === 'site' || site !== undefined, '`by=device` needs a `site`');

function ranked(sites: readonly SiteSummary[], sort: FleetOrder): Pick<FleetPage, 'items' | 'totals'> {
  // A site without a counter has no increase, and comes last.
  const figureOf = (site: SiteSummary): number => (sort === 'site' ? 0 : (site[sort] ?? -Number.MAX_VALUE));
  return {
    items: sites.toSorted((a, b) => figureOf(b) - figureOf(a) || compareNames(a.device ?? a.site, b.device ?? b.site)),
    totals: { readings: sum(sites.map(({ readings }) => readings)), devices: sum(sites.map(({ devices }) => devices)) },
  };
}

function windowOf(span: Span | undefined): FleetPage['window'] {
  if (!span) return undefined;
  return { start: formatTime(Math.max(span.from, 0)), end: formatTime(Math.min(span.to, END_OF_TIME - 1)) };
}

export const fleetRoutes: Route[] = [
  route({
    method: 'GET',
    path: '/v1/fleet',
    summary: "A metric's mean, readings and devices at each site, over a period that is by default all time.",
    role: 'read',
    input: inputSchema,
    output: fleetSchema,
    omittedColumns: ({ by }) => (by === 'site' ? ['device'] : []),
    async handle({ period, sort, cursor, ...query }, { ports, caller }): Promise<FleetPage> {
      authorizeSite(caller, query.site);
      const filter = { ...query, scope: caller.sites };
      if (period) {
        const { sites, span, ahead } = await sharedRunningFleet(ports, filter);
        return { ...ranked(sites, sort), source: 'state', window: windowOf(span), ahead };
      }
      const hours =
        ports.config.removals &&
        cursor === undefined &&
        (await readState(ports, (state) => expiredFleet(state, filter)));
      if (hours) return { ...ranked(hours.sites, sort), source: 'state', window: windowOf(hours.span) };
      const short =
        filter.from && cursor === undefined && (await readState(ports, (state) => shortFleet(state, filter)));
      if (short) return { ...ranked(short, sort), source: 'state' };
      const long = await lakeFleet(ports, filter, cursor);
      return { ...('next' in long ? { items: [], next: long.next } : ranked(long.sites, sort)), source: 'lake' };
    },
  }),
];
