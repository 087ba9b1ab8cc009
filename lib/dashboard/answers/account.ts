import type { Transport } from '../../client/transport.ts';
import { collect } from '../../core/collections.ts';
import type { DeviceId } from '../../core/readings/names.ts';
import type { WindowSpec } from '../../core/summaries/windows.ts';
import { parseDuration } from '../../core/time/time.ts';
import type { Session } from '../../core/wire/session.ts';
import type { SeriesSettings, SettingsAnswer } from '../../core/wire/settings.ts';
import { byName } from '../common/format.ts';
import type { WrittenRule } from '../common/kinds.ts';
import { cache } from './cache.ts';

/** A `batches` rule's durations, in milliseconds. */
export interface BatchTiming {
  readonly carryOver: number;
  readonly lag: number;
}

/** When each shift begins, by its name. */
type Shifts = Readonly<Record<string, string>>;

interface WrittenConfig {
  readonly shifts?: Shifts;
  readonly sites: Readonly<Record<string, { readonly shifts?: Shifts }>>;
  readonly timeZone: string;
  readonly windows: readonly { size: string; every: string }[];
  readonly batches: readonly { sample: string; carryOver: string; lag?: string }[];
  readonly metrics?: readonly WrittenRule[];
  /** Present only if there are labels, which `metrics` calls gauges for the sake of older clients. */
  readonly allMetrics?: readonly WrittenRule[];
}

/** What the signed-in token may see and do, and the settings that the pages need. */
export interface Account {
  readonly api: Transport;
  readonly role: Session['role'];
  /** The name of the person who has signed in, unless it is a token. */
  readonly person: string | undefined;
  /** Whether the token is for all sites, and not only some. */
  readonly hasAllSites: boolean;
  readonly timeZone: string;
  /** The first size gives the running averages. */
  readonly windows: readonly WindowSpec[];
  /** The metrics that the lab measures. */
  readonly samples: readonly string[];
  /** By sample metric. */
  readonly batchTimings: ReadonlyMap<string, BatchTiming>;
  /** The rules that give series their kinds. */
  readonly rules: readonly WrittenRule[];
  /** Whether the configuration has a metric of the kind `label`. */
  readonly hasLabels: boolean;
  /** Time zones by site, sorted by the site's name. */
  readonly sites: ReadonlyMap<string, string>;
  readonly shiftsAt: (site: string) => Shifts;
  /** What admins have set. The zones, shifts, samples and kinds above already follow it. */
  readonly settings: SettingsAnswer;
}

export async function loadAccount(api: Transport, signal: AbortSignal): Promise<Account> {
  const asked = api.request<Session>('GET', '/v1/session', { signal });
  // A token that only sends may ask for nothing but its session.
  const unlessOnlySending = <Answer>(answer: Promise<Answer>, otherwise: Answer): Promise<Answer> =>
    answer.catch(async (error: unknown) => {
      if ((await asked).role === 'send') return otherwise;
      throw error;
    });
  const [session, sites, settings] = await Promise.all([
    asked,
    unlessOnlySending(collect(api.pages<{ site: string; timeZone: string }>('/v1/sites', {}, signal)), []),
    unlessOnlySending(api.request<SettingsAnswer>('GET', '/v1/settings', { signal }), {
      series: [],
      sites: [],
      metrics: [],
    }),
  ]);
  const {
    timeZone,
    windows,
    batches,
    metrics = [],
    allMetrics,
    shifts = {},
    sites: configured,
  } = (session.fullConfig ?? session.config) as unknown as WrittenConfig;
  return {
    api,
    role: session.role,
    person: session.person,
    hasAllSites: !session.sites,
    timeZone,
    windows: windows.map(({ size, every }) => ({ size: parseDuration(size)!, every: parseDuration(every)! })),
    samples: batches.map(({ sample }) => sample),
    batchTimings: new Map(
      batches.map(({ sample, carryOver, lag = '0s' }) => [
        sample,
        { carryOver: parseDuration(carryOver)!, lag: parseDuration(lag)! },
      ]),
    ),
    rules: metrics,
    shiftsAt: (site) => configured[site]?.shifts ?? shifts,
    settings,
    hasLabels: allMetrics !== undefined,
    sites: new Map(sites.sort((a, b) => byName(a.site, b.site)).map(({ site, timeZone }) => [site, timeZone])),
  };
}

export const ACCOUNT_KEY = ['account'] as const;

/** Loads the account again after a change of settings, and gives it once the page has it too. */
export async function reloadAccount(): Promise<Account | undefined> {
  await cache.refetchQueries({ queryKey: ACCOUNT_KEY });
  return cache.getQueryData<{ value: Account }>(ACCOUNT_KEY)?.value;
}

export function seriesSettingsOf({ settings }: Account, id: DeviceId, metric: string): SeriesSettings | undefined {
  return settings.series.find((each) => each.metric === metric && each.device === id.device && each.site === id.site);
}

export async function loadDevices({ api }: Account, site: string, signal: AbortSignal): Promise<string[]> {
  const devices = await collect(api.pages<DeviceId>('/v1/devices', { site }, signal));
  return devices.map(({ device }) => device).sort(byName);
}

/** The device to show when the URL names none. One with lab samples is preferred, since it has data for every page. */
export async function firstDevice(
  account: Account,
  site: string | undefined,
  signal: AbortSignal,
): Promise<Partial<DeviceId>> {
  for (const metric of account.samples) {
    const query = { site, metric, limit: 1 };
    const [found] = (await account.api.request<{ items: DeviceId[] }>('GET', '/v1/report', { query, signal })).items;
    if (found) return { site: found.site, device: found.device };
  }
  const first = site ?? [...account.sites.keys()][0]!;
  return { site: first, device: (await loadDevices(account, first, signal))[0] };
}
