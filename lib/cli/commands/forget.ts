import type { Command } from 'commander';
import { requestForgetting } from '../../client/jobs.ts';
import { timeZoneOf } from '../../core/config/config.ts';
import { messageOf } from '../../core/errors.ts';
import { nameSchema } from '../../core/readings/names.ts';
import { describeForgotten, type Forgetting } from '../../core/wire/forget.ts';
import type { EditOptions } from '../edits/carry-out.ts';
import { followJob } from '../jobs.ts';
import { once, withConsent, withNote } from '../options.ts';
import { siteTime } from '../output.ts';
import { type Target, usingTarget, withTargetOptions } from '../target.ts';
import { counted, tell, warn } from '../terminal.ts';

interface ForgetOptions extends EditOptions {
  readonly site: string;
  readonly device?: string;
}

async function forget({ api, config }: Target, { site, device, note, yes }: ForgetOptions): Promise<void> {
  // Loaded only now, so that no other command waits for it.
  const { askConsent } = await import('../edits/carry-out.ts');
  const subject = describeForgotten({ site, device });
  const count = (): Promise<Forgetting> => requestForgetting(api, { site, device, dryRun: true });
  const amount = ({ devices, series }: Forgetting): string =>
    `${counted(series, 'series', 'series')}${device === undefined ? ` of ${counted(devices, 'device')}` : ''}`;

  tell(`This forgets all that was sent for ${subject}, which has ${amount(await count())}:`);
  tell('  its readings, labels, roll-ups, batches, estimates, notes and alerts, and its values in the log of changes.');
  tell('No copy is saved, and it cannot be undone.');
  await askConsent({ yes });

  const { upTo, job } = await requestForgetting(api, { site, device, note });
  tell('It is out of the live answers. The daily job is deleting it; if that is cut short, run "windrow daily".');
  await followJob(api, job!).catch((error: unknown) => {
    throw new Error(`The forgetting is unfinished, and the next daily job takes it up. ${messageOf(error)}`);
  });
  tell(`Forgot all that was sent for ${subject} up to ${siteTime(upTo!, site, config)} (${timeZoneOf(config, site)}).`);
  tell("The lake's files that held it are out of use. The first daily job an hour or more from now deletes them.");
  const left = await count();
  if (left.series > 0) {
    const cause = "Either it is still sending, or a device's clock is ahead and gave a later sentAt";
    warn(`${subject} still has ${amount(left)}. ${cause}. Stop the sender, and forget it again after that time.`);
  }
}

export function forgetCommand(program: Command): void {
  const command = program
    .command('forget')
    .description('remove all that a site or a device has sent so far, for good')
    .requiredOption('--site <name>', 'the site to forget', once(nameSchema))
    .option('--device <name>', 'only this device of it', once(nameSchema));
  withTargetOptions(withNote(withConsent(command))).action(({ site, device, ...options }: ForgetOptions) =>
    // The server judges the names, since one without readings may still have something to forget.
    usingTarget(options, (target) => forget(target, { site, device, ...options }), 'edit'),
  );
}
