// The paged GET routes: sites, devices, readings, labels, the report, windows and batches.
import * as z from 'zod';
import { authorizeSite } from '../../auth/access.ts';
import type { Config } from '../../core/config/config.ts';
import { durationSchema } from '../../core/config/schemas.ts';
import { WindrowError } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import type { WindowSpec } from '../../core/summaries/windows.ts';
import { DAY, formatDuration, SECOND } from '../../core/time/time.ts';
import type { Page } from '../../core/wire/page.ts';
import { batchSchema, labelSchema, readingSchema, windowSchema } from '../../core/wire/rows.ts';
import { listBatches, listLiveBatches } from '../../queries/batches.ts';
import { listDevicesOf, listSitesOf } from '../../queries/directory.ts';
import type { Filter } from '../../queries/filter.ts';
import { type Listing, pageOf } from '../../queries/paging.ts';
import { listLabels, listLatest, listReadings } from '../../queries/readings.ts';
import { listWindows } from '../../queries/windows.ts';
import type { State } from '../../state/index.ts';
import { readState } from '../../state/index.ts';
import { type ApiPorts, pageSchema, pagingShape, periodShape, type Route, route, selectionShape } from '../route.ts';

const filterSchema = z.strictObject({ ...selectionShape, ...periodShape, ...pagingShape });
type Query = Omit<Filter, 'scope'> & { cursor?: string | undefined; limit: number };

/** A paged GET that shows the caller only its own sites. */
export function pagedRoute<Input extends Query, Row>(
  path: string,
  summary: string,
  input: z.ZodType<Input>,
  row: z.ZodType<Row>,
  getPage: (ports: ApiPorts, filter: Input & Filter) => Promise<Page<Row>>,
): Route {
  return route({
    method: 'GET',
    path,
    summary,
    role: 'read',
    input,
    output: pageSchema(row),
    async handle(query, { ports, caller }) {
      authorizeSite(caller, query.site);
      return getPage(ports, { ...query, scope: caller.sites });
    },
  });
}

export function pageOfState<Row>(
  ports: ApiPorts,
  query: Query,
  list: (state: State) => Listing<Row>,
): Promise<Page<Row>> {
  return readState(ports, (state) => pageOf(list(state), query));
}

function specOfSize({ windows }: Config, size: number | undefined): WindowSpec {
  const spec = windows.find((each) => (size ?? each.size) === each.size);
  if (spec) return spec;
  const sizes = windows.map((each) => formatDuration(each.size)).join(', ');
  throw new WindrowError('invalid', `Invalid request: size: must be one of the configured sizes (${sizes}).`);
}

export const listingRoutes: Route[] = [
  pagedRoute(
    '/v1/sites',
    'The sites that have readings.',
    z.strictObject(pagingShape),
    z.object({ site: z.string(), timeZone: z.string() }),
    (ports, filter) => pageOfState(ports, filter, (state) => listSitesOf(state, filter)),
  ),
  pagedRoute(
    '/v1/devices',
    'The devices that have readings.',
    z.strictObject({ site: selectionShape.site, ...pagingShape }),
    z.object({ site: z.string(), device: z.string() }),
    (ports, filter) => pageOfState(ports, filter, (state) => listDevicesOf(state, filter)),
  ),
  pagedRoute(
    '/v1/readings',
    'Readings, by site, device, time and metric.',
    filterSchema,
    readingSchema,
    (ports, filter) => pageOfState(ports, filter, (state) => listReadings(state, filter)),
  ),
  pagedRoute('/v1/report', 'The latest reading of each series.', filterSchema, readingSchema, (ports, filter) =>
    pageOfState(ports, filter, (state) => listLatest(state, filter)),
  ),
  pagedRoute(
    '/v1/labels',
    'Labels, by site, device, time and metric.',
    filterSchema.extend({
      latest: z.stringbool('must be true or false').default(false).describe('Gives only the latest of each series.'),
    }),
    labelSchema,
    (ports, filter) => pageOfState(ports, filter, (state) => listLabels(state, filter)),
  ),
  pagedRoute(
    '/v1/windows',
    'Windows that start in the period, by site, device, start and metric.',
    filterSchema.extend({
      size: durationSchema(SECOND, 31 * DAY)
        .optional()
        .describe('By default, the first configured.'),
    }),
    windowSchema,
    (ports, filter) =>
      pageOfState(ports, filter, (state) => listWindows(state, filter, specOfSize(ports.config, filter.size))),
  ),
  pagedRoute(
    '/v1/batches',
    'Batches sampled in the period, by sample time, site, device, sample and metric.',
    filterSchema.extend({
      source: z.enum(['daily', 'live']).default('daily').describe('`live` works them out now, for one device.'),
    }),
    batchSchema,
    async (ports, filter) => {
      if (filter.source === 'daily') return pageOf(listBatches(ports.lake, ports.config, filter), filter);
      const { site, device, from, to } = filter;
      if (
        site === undefined ||
        device === undefined ||
        !from ||
        !to ||
        to.wall - from.wall > (LIMITS.liveBatchDays + 1) * DAY
      ) {
        throw new WindrowError(
          'invalid',
          `Live batches need a site, a device, and a period of up to ${LIMITS.liveBatchDays} days.`,
        );
      }
      return pageOfState(ports, filter, (state) => listLiveBatches(state, ports.lake, { site, device }, filter));
    },
  ),
];
