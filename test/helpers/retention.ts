// A small plant that runs day after day, with a daily job each morning.
import { parseConfig } from '../../lib/core/config/config.ts';
import { createApp } from '../../lib/server/app.ts';
import { withSettings } from '../../lib/setup/settings.ts';
import { memoryPorts } from './memory.ts';
import { answers, feed, loopBack, runJob } from './pipeline.ts';
import { iso } from './reference.ts';

export const HOUR = 3_600_000;
export const DAY = 24 * HOUR;
export const FIRST_DAY = Date.parse('2030-01-01T00:00:00Z');

/** One day's messages of a device: a gauge, a step and a counter every 50 minutes, a label, and two lab samples. */
export function messagesOfDay(day: number, site: string, device = 'oven') {
  const at = (minutes) => ({ site, device, time: iso(FIRST_DAY + day * DAY + minutes * 60_000) });
  const rows = Array.from({ length: 28 }, (_, step) => ({
    ...at(7 + 50 * step),
    values: {
      heat: 100 + Math.sin(day * 28 + step) * 9.7,
      fan: (day + step) % 5 > 1 ? 1 : 0,
      energy: day * 300 + step * 10.1,
    },
  }));
  return [
    ...rows,
    { ...at(301), values: { lot: `lot ${day}` } },
    ...[500, 1_200].map((minutes) => ({ ...at(minutes), values: { lab: 5 + Math.cos(day + minutes) } })),
  ];
}

export const PLANT = {
  batches: [{ sample: 'lab' }],
  metrics: [
    { match: 'fan', kind: 'step', hold: '20h' },
    { match: 'energy', kind: 'counter', hold: '20h' },
    { match: 'lot', kind: 'label', hold: '20h' },
  ],
};

export class Plant {
  readonly ports;
  /** How many days have been played. */
  days = 0;

  constructor(config = {}, more = {}) {
    this.ports = memoryPorts({ ...PLANT, ...config }, { readsWorthRollingUp: 0, ...more });
    this.ports.clock.now = FIRST_DAY;
  }

  configure(config) {
    this.ports.config = parseConfig({ ...PLANT, ...config });
  }

  /** Sends each day's readings at its end, and runs the daily job four hours later. */
  async play(days: number, messagesOf = (day) => ['north', 'south'].flatMap((site) => messagesOfDay(day, site))) {
    for (const end = this.days + days; this.days < end; this.days++) {
      this.ports.clock.now = FIRST_DAY + (this.days + 1) * DAY;
      await feed(this.ports, messagesOf(this.days));
      this.ports.clock.now += 4 * HOUR;
      await runJob(this.ports);
    }
    return this;
  }

  async job(action: string, more = {}) {
    await runJob(this.ports, {
      do: action,
      job: { id: `job ${this.ports.host.uniqueNumber()}`, restarts: 0, ...more },
    });
  }

  async ask(filter = {}) {
    return answers(await withSettings(this.ports), filter);
  }

  async cutoffs(site?: string) {
    const { cutoffs = [] } = (await withSettings(this.ports)).config.removals ?? {};
    return cutoffs.find((each) => each.site === site) ?? cutoffs[0];
  }

  /** Calls the API as an admin, and lets the consumers take what that has put on the stream. */
  async request(method: string, path: string, body?: unknown) {
    const app = createApp({
      ...this.ports,
      sql: { dialect: 'athena' },
      adminSecrets: ['secret'],
      revealsFaults: true,
      onError: () => undefined,
    });
    const headers = { authorization: 'Bearer secret', 'content-type': 'application/json' };
    const response = await app.request(path, {
      method,
      headers,
      body: body === undefined ? undefined : JSON.stringify(body),
    });
    await loopBack(this.ports);
    return { status: response.status, body: await response.json() };
  }
}

/** A time as a filter takes it. */
export const clockTime = (time: number) => ({ wall: time, offset: 0 });
