// The two routes of a far end, and those that show and steer a server's own forwarding.
import * as z from 'zod';
import { authorizeSite } from '../../auth/access.ts';
import { WindrowError } from '../../core/errors.ts';
import { nameSchema } from '../../core/readings/names.ts';
import { comparisonSchema, digestSchema, forwardingSchema, parcelReceiptSchema } from '../../core/wire/forwarding.ts';
import { dayRangeSchema } from '../../core/wire/jobs.ts';
import { digestPage } from '../../queries/digests.ts';
import { spanAt } from '../../queries/filter.ts';
import { readState } from '../../state/index.ts';
import { type Forwarder, statusOf } from '../forwarder.ts';
import { type ApiPorts, noInput, pageSchema, pagingShape, periodShape, type Route, route } from '../route.ts';
import { takeParcel } from '../sends.ts';

function forwarderOf({ forwarder }: ApiPorts): Forwarder {
  if (forwarder?.isOn) return forwarder;
  throw new WindrowError(
    'conflict',
    'This Windrow does not forward. A server does with "windrow serve --forward URL".',
  );
}

export const forwardingRoutes: Route[] = [
  route({
    method: 'POST',
    path: '/v1/parcels',
    summary: 'Take readings that another Windrow forwards, with their orders. Good ones are accepted beside bad ones.',
    role: 'write',
    input: noInput,
    rawBody: z.string().describe("A gzipped parcel, in Windrow's own binary form."),
    output: parcelReceiptSchema,
    status: 202,
    recordsRefusals: true,
    handle: (_input, call) => takeParcel(call),
  }),
  route({
    method: 'GET',
    path: '/v1/digests',
    summary: "A count and a hash of a site's readings, by device and UTC day, to compare with another Windrow's.",
    role: 'read',
    input: z.strictObject({ site: nameSchema, ...periodShape, cursor: pagingShape.cursor }),
    output: pageSchema(digestSchema),
    handle({ site, cursor, ...period }, { ports, caller }) {
      authorizeSite(caller, site);
      return readState(ports, (state) => digestPage(state, site, spanAt(ports.config, period, site), cursor));
    },
  }),
  route({
    method: 'GET',
    path: '/v1/forwarding',
    summary: 'Where this server forwards to, what is waiting, and what was refused.',
    role: 'read',
    allSites: true,
    input: noInput,
    output: forwardingSchema,
    handle: (_input, { ports }) => statusOf(ports),
  }),
  route({
    method: 'POST',
    path: '/v1/forwarding/check',
    summary: 'Start to compare both ends on the UTC days from `from` through `to`, and to send the days that differ.',
    role: 'admin',
    input: z.strictObject({ ...dayRangeSchema.shape, dryRun: z.boolean().default(false).describe('Sends nothing.') }),
    output: comparisonSchema,
    status: 202,
    handle({ from, to, dryRun }, { ports }) {
      if (from && to && from > to) throw new WindrowError('invalid', 'Invalid request: from: is after to.');
      return forwarderOf(ports).compare({ purpose: dryRun ? 'dry-run' : 'check', from, to });
    },
  }),
  route({
    method: 'DELETE',
    path: '/v1/forwarding',
    summary: 'End forwarding. What is waiting is not sent, and stays among the readings here.',
    role: 'admin',
    input: noInput,
    output: z.object({}),
    async handle(_input, { ports }) {
      await forwarderOf(ports).stop();
      return {};
    },
  }),
];
