import * as z from 'zod';
import { trackedAlerts } from '../../alerts/listing.ts';
import { loadRecords, type Records } from '../../analytics/records.ts';
import { authorizeSite } from '../../auth/access.ts';
import { LIMITS } from '../../core/limits.ts';
import { type DeviceRow, deviceStatusSchema, overviewOrderSchema, overviewSchema } from '../../core/wire/overview.ts';
import { scanDevices } from '../../queries/device-scan.ts';
import { overviewOf } from '../../queries/overview.ts';
import { type Route, route, selectionShape } from '../route.ts';

const inputSchema = z
  .strictObject({
    site: selectionShape.site,
    metric: selectionShape.metric.describe('Only the devices that have this metric, and only its value.'),
    find: z
      .string()
      .max(LIMITS.nameBytes)
      .optional()
      .describe("Words that must each be part of the site's name, the device's or a metric's, in any case."),
    status: deviceStatusSchema.optional(),
    sort: overviewOrderSchema.default('status').describe('The most urgent, the oldest or the highest comes first.'),
    reverse: z.stringbool().default(false),
    offset: z.coerce.number().int().min(0).default(0),
    limit: z.coerce.number().int().min(1).max(500).default(50),
  })
  .refine(({ sort, metric }) => sort !== 'value' || metric !== undefined, '`sort=value` needs a `metric`');

function withPoints(row: DeviceRow, { bySite }: Records): DeviceRow {
  const points = new Map((bySite.get(row.site)?.get(row.device) ?? []).map((point) => [point.metric, point]));
  const latest = row.latest.map((value) => {
    const { dis, unit, kind } = points.get(value.metric) ?? {};
    return { ...value, dis: dis ?? undefined, unit: unit ?? undefined, kind: kind ?? undefined };
  });
  return { ...row, latest };
}

export const overviewRoutes: Route[] = [
  route({
    method: 'GET',
    path: '/v1/overview',
    summary: 'Devices with their status and latest values, searched and sorted.',
    role: 'read',
    input: inputSchema,
    output: overviewSchema,
    async handle({ site, ...query }, { ports, caller }) {
      authorizeSite(caller, site);
      const [scan, alerts, records] = await Promise.all([
        scanDevices(ports, { site, scope: caller.sites }),
        trackedAlerts(ports),
        loadRecords(ports),
      ]);
      const open = alerts.filter(({ status }) => status === 'open');
      const overview = overviewOf(scan, open, query);
      return { ...overview, items: overview.items.map((row) => withPoints(row, records)) };
    },
  }),
];
