import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'vitest';
import { ACCEPTANCE_CONFIG, withToken } from '../acceptance/target.ts';
import { serve } from '../helpers/cli.ts';
import { temporaryFolder } from '../helpers/embedded.ts';
import { freePort } from '../helpers/network.ts';
import { forwardOverRoughLink } from './rough-link.ts';

test('two servers give identical answers after cuts, stalls and a kill -9 of each', async () => {
  const cwd = temporaryFolder();
  writeFileSync(join(cwd, 'windrow.config.json'), JSON.stringify(ACCEPTANCE_CONFIG));
  const args = ['--port', String(await freePort())];
  const farEnd = await serve({ cwd }, args);
  await forwardOverRoughLink(await withToken(farEnd, { role: 'admin' }), async () => {
    await farEnd.stop('SIGKILL');
    await serve({ cwd }, args);
  });
});
