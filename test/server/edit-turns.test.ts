import { expect, test, vi } from 'vitest';
import { work } from '../../lib/jobs/worker.ts';
import { createApp } from '../../lib/server/app.ts';
import { aggregate } from '../../lib/streams/aggregate.ts';
import { memoryPorts } from '../helpers/memory.ts';
import { answers } from '../helpers/pipeline.ts';

test('an edit that has lost its message holds up the next one for two minutes, not for two a step', async () => {
  const ports = memoryPorts();
  ports.host.sleep = async (pause) => {
    ports.clock.now += pause;
  };
  let sequence = 0;
  ports.backlog.drain = async () => {
    const arrivedAt = ports.clock.now;
    await aggregate(
      ports,
      ports.looped.splice(0).map((record) => ({ ...record, arrivedAt, sequence: String(++sequence) })),
    );
    return true;
  };
  const app = createApp({ ...ports, adminSecrets: ['secret'], onError: () => undefined });
  const post = (path, body) =>
    app.request(path, { method: 'POST', headers: { authorization: 'Bearer secret' }, body: JSON.stringify(body) });
  const oven = { site: 'mill', device: 'oven' };
  await post('/v1/readings', [{ ...oven, time: '2029-12-31T00:00:00Z', values: { heat: 1 } }]);

  vi.spyOn(ports.readings, 'put').mockRejectedValueOnce(new Error('The stream is full.'));
  const move = await post('/v1/edits', { id: 'the-first-edit', action: 'move', ...oven, newDevice: 'kiln' });
  expect(await move.json()).toMatchObject({ state: 'running' });
  ports.queued.length = 0;

  const start = ports.clock.now;
  await post('/v1/edits', { id: 'the-second-edit', action: 'delete', ...oven });
  while (ports.queued.length > 0) await work(ports, ports.queued.shift(), { isFirst: true, isLast: false });
  expect(ports.clock.now - start).toBeLessThan(3 * 60_000);
  expect(await answers(ports).readings()).toMatchObject([{ device: 'kiln', value: 1 }]);
});
