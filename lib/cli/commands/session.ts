import type { Command } from 'commander';
import type { PersonSession } from '../../core/wire/sign-in.ts';
import { type FormatOptions, withFormat } from '../options.ts';
import { Output } from '../output.ts';
import { type TargetOptions, usingTarget, withTargetOptions } from '../target.ts';
import { tell } from '../terminal.ts';

function listSessions(options: TargetOptions & FormatOptions): Promise<void> {
  return usingTarget(options, async ({ api }) => {
    const output = new Output(options.format, ['id', 'name', 'role', 'sites', 'createdAt', 'expiresAt', 'subject']);
    for await (const page of api.pages<PersonSession>('/v1/sessions')) {
      await output.objects(page.map((each) => ({ ...each, sites: each.sites?.join(', ') })));
    }
    await output.end();
  });
}

function endSession(id: string, options: TargetOptions): Promise<void> {
  return usingTarget(options, async ({ api }) => {
    await api.request('DELETE', '/v1/sessions', { query: { id } });
    tell(`Ended the session ${id}.`);
  });
}

export function sessionCommand(program: Command): void {
  const session = program.command('session').description('list and end the sessions of people who have signed in');

  withTargetOptions(withFormat(session.command('list').description('print who is signed in'))).action(listSessions);

  withTargetOptions(session.command('end').description('end a session, and close its connections'))
    .argument('<id>', 'as "session list" prints it')
    .action(endSession);
}
