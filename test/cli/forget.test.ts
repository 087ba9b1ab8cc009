import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { openPipeline } from '../../lib/embedded/pipeline.ts';
import { addMark } from '../../lib/jobs/removal/forget.ts';
import { correcting } from './correcting.ts';

test('forget asks first, says what is left or unfinished, and can be run again', async () => {
  const { cwd, run, readings } = correcting();
  const oven = { site: 'north', device: 'oven', time: '2024-06-01T00:00Z', values: { heat: 1 } };
  const ahead = { ...oven, device: 'kiln', sentAt: new Date(Date.now() + 240_000).toISOString() };
  writeFileSync(join(cwd, 'sent.json'), JSON.stringify([oven, ahead]));
  await run(['ingest', 'sent.json']);
  const asked = await run(['forget', '--site', 'north'], { code: 2 });
  expect(asked).toMatch(/the site "north", which has 2 series of 2 devices.*Add --yes/s);

  const ignore = () => undefined;
  const pipeline = await openPipeline({
    folder: join(cwd, '.windrow'),
    use: 'edit',
    onNotice: ignore,
    onError: ignore,
  });
  await addMark(pipeline, { site: 'north' });
  await pipeline.close();
  const told = await run(['forget', '--site', 'north', '--yes']);
  expect(told).toMatch(/forgetting of the site "north" is unfinished.*Forgot all.*still has 1 series of 1 device/s);
  expect(await readings()).toEqual([expect.stringContaining('kiln')]);
  expect(await run(['changes'])).toBe('');
});
