import * as z from 'zod';

export const FLEET_ORDERS = ['mean', 'increase', 'site'] as const;
export type FleetOrder = (typeof FLEET_ORDERS)[number];

export const siteSummarySchema = z.object({
  site: z.string(),
  device: z.string().optional().describe('Only with `by=device`.'),
  mean: z
    .number()
    .describe(
      'Over all its readings, so a device that speaks often weighs more. For a step, over all the time covered.',
    ),
  readings: z.int(),
  devices: z.int().describe('Those with a reading in the period, or with a step that was held into it.'),
  increase: z.number().optional().describe("Only for a counter: the sum of its devices' increases."),
});
export type SiteSummary = z.infer<typeof siteSummarySchema>;

export const fleetSchema = z.object({
  items: z.array(siteSummarySchema),
  totals: z.object({ readings: z.int(), devices: z.int() }).optional().describe('Absent while there is a `next`.'),
  source: z.enum(['state', 'lake']),
  window: z
    .object({ start: z.iso.datetime(), end: z.iso.datetime() })
    .optional()
    .describe(
      'What `period=running` came to, if the metric has a reading, or a period that was widened to whole expired hours.',
    ),
  ahead: z
    .int()
    .optional()
    .describe('With `period=running`: how many devices have their latest reading in the future, if any do.'),
  next: z.string().optional().describe('The lake is still being read: ask again with this as `cursor`.'),
});
export type FleetPage = z.infer<typeof fleetSchema>;

/**
 * A metric's mean at each site over a period, as `WindrowClient.fleet` returns it. A period without readings is no
 * error: `items` is then empty.
 *
 * - `items`: for each site, highest mean first, its `mean` and its numbers of `readings` and `devices`. The mean is
 *   over all the site's readings, so a device that sends often weighs more. Steps and angles have the mean of their
 *   kind, and counters also have `increase`: see docs/kinds.md. With `by: 'device'` there is an item for each device,
 *   which `device` names.
 * - `totals`: the numbers of `readings` and `devices` at all those sites together.
 * - `source`: whether the `state` answered, or SQL over the `lake`, as it does for long periods.
 * - `window`: with the HTTP option `period=running`, the window that was used. Absent if the metric has no reading.
 *   It also shows a period that was widened to whole hours, because its readings have expired.
 * - `ahead`: with `period=running`, how many devices have their latest reading in the future. Absent if none do.
 */
export type FleetSummary = Omit<FleetPage, 'next'> & Required<Pick<FleetPage, 'totals'>>;
