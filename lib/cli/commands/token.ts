import { type Command, Option } from 'commander';
import * as z from 'zod';
import { nameSchema } from '../../core/readings/names.ts';
import { END_OF_TIME, formatTime, parseDuration, parseIsoTime } from '../../core/time/time.ts';
import type { Role } from '../../core/wire/session.ts';
import { ROLES } from '../../core/wire/session.ts';
import type { Token } from '../../core/wire/tokens.ts';
import { type FormatOptions, parsedBy, withFormat } from '../options.ts';
import { Output } from '../output.ts';
import { type Target, type TargetOptions, usingTarget, withTargetOptions } from '../target.ts';
import { print, tell } from '../terminal.ts';

interface CreateOptions extends TargetOptions {
  readonly role: Role;
  readonly site?: string[];
  readonly name?: string;
  readonly expires?: string;
}

/** A duration counts from now, and a time without an offset is in UTC. */
function instantOf(text: string): number | undefined {
  const duration = parseDuration(text);
  const time = parseIsoTime(text);
  return duration === undefined ? time && time.wall - (time.offset ?? 0) : Date.now() + duration;
}

const expirySchema = z
  .string()
  .transform(instantOf)
  .pipe(z.number('must be a duration such as 90d, or a date such as 2030-01-01').lt(END_OF_TIME, 'is too far off'))
  .transform(formatTime);

async function createToken({ api }: Target, { role, site, name, expires }: CreateOptions): Promise<void> {
  const { id, secret } = await api.request<Token & { secret: string }>('POST', '/v1/tokens', {
    body: { role, sites: site, name, expiresAt: expires },
  });
  await print(`${secret}\n`);
  tell(`Created the ${role} token ${id}${expires ? `, which expires at ${expires}` : ''}.`);
}

function listTokens(options: TargetOptions & FormatOptions): Promise<void> {
  return usingTarget(options, async ({ api }) => {
    const output = new Output(options.format, ['id', 'name', 'role', 'sites', 'createdAt', 'expiresAt', 'lastUsedAt']);
    for await (const page of api.pages<Token>('/v1/tokens')) {
      await output.objects(page.map((each) => ({ ...each, sites: each.sites?.join(', ') })));
    }
    await output.end();
  });
}

function revokeToken(id: string, options: TargetOptions): Promise<void> {
  return usingTarget(options, async ({ api }) => {
    await api.request('DELETE', '/v1/tokens', { query: { id } });
    tell(`Revoked the token ${id}.`);
  });
}

export function tokenCommand(program: Command): void {
  const token = program.command('token').description('create, list and revoke tokens');

  withTargetOptions(token.command('create').description('print a new token, which is shown only this once'))
    .addOption(
      new Option('--role <role>', 'send only adds readings; write also reads and edits').choices(ROLES).default('read'),
    )
    .option('--site <name>', 'limit it to this site; may be repeated', (site, sites: string[] = []) => [
      ...sites,
      parsedBy(nameSchema)(site),
    ])
    .option('--name <name>', 'what it is for')
    .option('--expires <when>', 'after a duration such as 90d, or at a UTC date or time', parsedBy(expirySchema))
    .action((options: CreateOptions) => usingTarget(options, (target) => createToken(target, options), 'write'));

  withTargetOptions(withFormat(token.command('list').description('print the tokens, without their secrets'))).action(
    listTokens,
  );

  withTargetOptions(token.command('revoke').description('revoke a token, and close its connections'))
    .argument('<id>', 'as "token list" prints it')
    .action(revokeToken);
}
