import { join } from 'node:path';
import { expect, test } from 'vitest';
import { windrow } from '../helpers/cli.ts';
import { startEmbedded, temporaryFolder } from '../helpers/embedded.ts';

test('fleet prints all time, highest first, with its totals on stderr', async () => {
  const cwd = temporaryFolder();
  const { client, close } = await startEmbedded({}, { folder: join(cwd, '.windrow') });
  const reading = (site, device, clock, dust) => ({ site, device, time: `2024-03-05T${clock}Z`, values: { dust } });
  await client.send([reading('a', 'x', '01:00', 1), reading('a', 'y', '10:00', 2), reading('b', 'x', '10:00', 5)]);
  await close();
  const fleet = (...args) => windrow(['fleet', '--metric', 'dust', '--format', 'csv', ...args], { cwd });

  expect(await fleet()).toEqual({
    code: 0,
    stdout: 'site,mean,readings,devices\nb,5,1,1\na,1.5,2,2\n',
    stderr: 'Total: 3 readings from 3 devices at 2 sites.\n',
  });
  expect((await fleet('--running', '--sort', 'site')).stdout).toBe('site,mean,readings,devices\na,2,1,1\nb,5,1,1\n');
  expect((await fleet('--site', 'a', '--by-device')).stdout).toBe(
    'site,device,mean,readings,devices\na,y,2,1,1\na,x,1,1,1\n',
  );
  expect((await fleet('--running', '--from', '2024-03-05')).code).toBe(2);
  expect(await windrow(['fleet'], { cwd })).toMatchObject({ code: 2, stderr: expect.stringContaining('--metric') });
});
