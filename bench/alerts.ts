// From a reading's POST to its notice at a webhook, embedded.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import pMap from 'p-map';
import { WindrowClient } from '../lib/client/client.ts';
import { startReceiver } from '../test/helpers/receiver.ts';
import { emptyFolder, type Figures, medianOf, percentile, type Settings, secondsFor, show } from './measure.ts';
import { whileServing } from './writes.ts';

/** Fewer than make a flood, whose notices are held back on purpose. */
const LONE_ALERTS = 15;
const FLEET = 500;

async function measure(command: string): Promise<Figures> {
  const receiver = await startReceiver();
  const config = join(emptyFolder('alerts'), 'windrow.config.json');
  writeFileSync(config, JSON.stringify({ channels: { ops: { url: receiver.url } } }));
  const untilTold = async (count: number): Promise<void> => {
    while (receiver.alerts().length < count) await setTimeout(5);
  };
  const run = async (address: { url: string; token: string }): Promise<Figures> => {
    const client = new WindrowClient(address);
    await client.applyAlertRules(['lone', 'fleet'].map((site) => ({ name: site, site, above: 65, notify: ['ops'] })));
    const overheat = (site: string, device: number): Promise<unknown> =>
      client.send([{ site, device: String(device), time: new Date(), values: { heat: 70 } }]);
    const delays: number[] = [];
    for (let device = 0; device < LONE_ALERTS; device++) {
      delays.push(1_000 * (await secondsFor(() => overheat('lone', device).then(() => untilTold(device + 1)))));
      // Every other one follows at once, and so meets the pause between a rule's notices.
      if (device % 2 === 1) await setTimeout(1_500);
    }
    const fleetSeconds = await secondsFor(async () => {
      await pMap(Array.from({ length: FLEET }).keys(), (device) => overheat('fleet', device), { concurrency: 8 });
      await untilTold(LONE_ALERTS + FLEET);
    });
    return {
      'least ms': percentile(delays, 0),
      'most ms': percentile(delays, 1),
      [`notices for ${FLEET} devices`]: receiver.requests.length - LONE_ALERTS,
      'seconds until the last': fleetSeconds,
    };
  };
  return whileServing(command, run, ['--config', config]).finally(receiver.close);
}

export async function alerts({ runs, command }: Settings): Promise<void> {
  show('POST to webhook', await medianOf(runs, () => measure(command)));
}
