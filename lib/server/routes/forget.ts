import { authorizeSite } from '../../auth/access.ts';
import { logged } from '../../changes/logged.ts';
import { sum } from '../../core/collections.ts';
import { quote, WindrowError } from '../../core/errors.ts';
import { nearestName } from '../../core/text/nearest.ts';
import { formatTime } from '../../core/time/time.ts';
import { type ForgetRequest, type Forgetting, forgetRequestSchema, forgettingSchema } from '../../core/wire/forget.ts';
import { addMark } from '../../jobs/removal/forget.ts';
import { startJob } from '../../jobs/status.ts';
import { readState, type State } from '../../state/index.ts';
import { type Route, route } from '../route.ts';

function unknownName(cause: string, name: string, known: readonly string[]): WindrowError {
  const nearest = nearestName(name, known);
  const advice = nearest?.isSlip ? `Did you mean ${quote(nearest.name)}?` : '"windrow report" lists the names.';
  return new WindrowError('not-found', `Nothing was forgotten: ${cause}. ${advice}`);
}

/** A name without readings is still known, since its notes or the log's values may be left. So is one with a mark. */
async function requireKnown(state: State, { site, device }: ForgetRequest): Promise<void> {
  if (state.config.removals?.marks.some((mark) => mark.site === site && (device ?? mark.device) === mark.device))
    return;
  const sites = await state.sites({ withDeletions: true });
  if (!sites.includes(site)) throw unknownName(`there is no site ${quote(site)}`, site, sites);
  if (device === undefined) return;
  const devices: string[] = [];
  for await (const each of state.devices(site, { withDeletions: true })) {
    if (each === device) return;
    devices.push(each);
  }
  throw unknownName(`${quote(site)} has no device ${quote(device)}`, device, devices);
}

async function countStored(state: State, { site, device }: ForgetRequest): Promise<Forgetting> {
  const all = await (device === undefined
    ? state.latestAt([site], { withDeletions: true })
    : state.latest([{ site, device }]));
  const counts = all.map(
    ({ latest, labelsUpTo }) => new Set([...latest.map(({ metric }) => metric), ...(labelsUpTo?.keys() ?? [])]).size,
  );
  return { devices: counts.filter(Boolean).length, series: sum(counts) };
}

export const forgetRoutes: Route[] = [
  route({
    method: 'POST',
    path: '/v1/forget',
    summary:
      'Remove all that a site or a device has sent so far, for good. Live answers follow at once, and the rest with the job that this starts.',
    role: 'admin',
    input: forgetRequestSchema,
    output: forgettingSchema,
    async handle(request, { ports, caller }) {
      const { site, device, id, dryRun, note = '' } = request;
      authorizeSite(caller, site);
      // A mark in the future would swallow every send until then, and one in the past would leave some behind.
      if (ports.failing?.().includes('clock')) {
        const advice = 'Set it right, and try again once /statusz no longer names it';
        throw new WindrowError('conflict', `Nothing was forgotten: the server's clock has jumped. ${advice}.`);
      }
      await ports.backlog.drain('state');
      const stored = await readState(ports, (state) =>
        requireKnown(state, request).then(() => countStored(state, request)),
      );
      if (dryRun) return stored;

      const add = () => addMark(ports, { site, device, request: id });
      const isRetry = id !== undefined && ports.config.removals?.marks.some((mark) => mark.request === id);
      const change = { action: 'forget', sites: [site], device, note, after: { site, device } } as const;
      const { upTo } = await (isRetry ? add() : logged(ports, caller, change, add));
      // The alerter withdraws the open alerts.
      await ports.alerter.wake(ports.host.now());
      return { ...stored, upTo: formatTime(upTo), job: await startJob(ports, (job) => ({ do: 'daily', job })) };
    },
  }),
];
