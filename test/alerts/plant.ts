// The aggregator, the alerter and the API on ports in memory, with a clock that the test moves.
import { attendToAlerts, attendToSilences } from '../../lib/alerts/alerter.ts';
import { channelNames, deliver } from '../../lib/alerts/channels.ts';
import { attendToEstimates } from '../../lib/alerts/estimates.ts';
import { Transport } from '../../lib/client/transport.ts';
import { trialPages } from '../../lib/client/trial.ts';
import { createApp } from '../../lib/server/app.ts';
import { withSettings } from '../../lib/setup/settings.ts';
import { Memory } from '../../lib/state/index.ts';
import { aggregate } from '../../lib/streams/aggregate.ts';
import { memoryPorts } from '../helpers/memory.ts';
import { recordOf } from '../helpers/pipeline.ts';
import { iso } from '../helpers/reference.ts';
import { all } from '../helpers/waiting.ts';

export const MINUTE = 60_000;
export const START = Date.parse('2030-01-01T00:00:00Z');
export const at = (minutes: number) => iso(START + minutes * MINUTE);

export async function plantWith(rules, config = {}) {
  const waiting = [];
  const notices = [];
  const ports = memoryPorts(
    { channels: { ops: { url: 'http://127.0.0.1:1' } }, ...config },
    {
      readings: {
        put: async (records) => void waiting.push(...records.map(({ data }) => ({ ...recordOf(ports, 0), data }))),
      },
      courier: { send: async (_channel, notice) => void notices.push(notice) },
    },
  );
  const fetch = (url, init) =>
    createApp({ ...ports, adminSecrets: ['admin'], onError: console.error }).request(url, init);
  const api = new Transport({ url: 'http://windrow', token: 'admin', fetch });
  const memory = new Memory();
  const plant = {
    ports,
    api,
    notices,
    /** While this is set, records wait on the stream. */
    isStalled: false,
    apply: (some) => api.request('POST', '/v1/alerts/rules', { body: { rules: some } }),
    /** Puts messages on the stream, as one delivery. */
    async feed(messages) {
      waiting.push(...messages.map((message) => recordOf(ports, message)));
      if (!plant.isStalled && waiting.length > 0) await aggregate({ ...ports, memory }, waiting.splice(0));
    },
    /** Sends the oven's heat, by minute. A null deletes. */
    heat: (values: Record<number, number | null>, device = 'oven') =>
      plant.feed(
        Object.entries(values).map(([minute, heat]) => ({
          site: 'mill',
          device,
          time: at(Number(minute)),
          ...(heat === null ? { delete: ['heat'] } : { values: { heat } }),
        })),
      ),
    async round() {
      const settled = await withSettings(ports);
      await attendToSilences(settled);
      await plant.feed([]);
      await attendToEstimates(settled);
      await attendToAlerts(settled);
      for (const channel of channelNames(ports.config)) await deliver(ports, channel);
    },
    /** Runs a round now, and one after each step, until the clock shows this minute. */
    async until(minute: number, step = MINUTE / 2) {
      await plant.round();
      while (ports.clock.now < START + minute * MINUTE) {
        ports.clock.now += step;
        await plant.round();
      }
    },
    list: async (query = {}) => (await all(api.pages('/v1/alerts', query))).flat(),
    trial: async (some, more = {}) =>
      (await all(trialPages(api, { rules: some, ...more }))).flatMap(({ items }) => items),
    told: () => notices.flatMap(({ alerts }) => alerts.map(({ status }) => status)),
  };
  await plant.apply(rules);
  return plant;
}
