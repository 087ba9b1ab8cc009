// `windrow settings list`, `series`, `site` and `metric`.
import { type Command, InvalidArgumentError, Option } from 'commander';
import * as z from 'zod';
import { timeOfDaySchema, timeZoneSchema } from '../../core/config/schemas.ts';
import { nameSchema } from '../../core/readings/names.ts';
import { SETTABLE_KINDS, type SettingsAnswer } from '../../core/wire/settings.ts';
import { hintAtUnmatched } from '../name-hints.ts';
import { type FormatOptions, once, parsedBy, withFormat } from '../options.ts';
import { Output } from '../output.ts';
import { type TargetOptions, usingTarget, withTargetOptions } from '../target.ts';
import { tell, UsageError, warn } from '../terminal.ts';
import { awaitBackfill } from './formulas.ts';

interface SetOptions extends TargetOptions {
  readonly site?: string;
  readonly device?: string;
  readonly metric?: string;
  readonly unset?: readonly string[];
}

const limitSchema = z.string().trim().min(1, 'must be a number').pipe(z.coerce.number<string>('must be a number'));

function parseShifts(text: string): Record<string, string> {
  const shifts = text.split(',').map((shift): [string, string] => {
    const [, name, time] = /^(.+)=([^=]+)$/.exec(shift) ?? [];
    if (!name || !time) throw new InvalidArgumentError('It must be as in early=06:00,late=14:00.');
    return [name.trim(), parsedBy(timeOfDaySchema)(time.trim())];
  });
  if (new Map(shifts).size < shifts.length) throw new InvalidArgumentError('It names a shift twice.');
  return Object.fromEntries(shifts);
}

function warnToDeploy({ toDeploy }: SettingsAnswer): void {
  if (toDeploy) warn(`Athena's view recent_windows follows the kinds once this is deployed:\n${toDeploy}`);
}

function list(options: TargetOptions & FormatOptions): Promise<void> {
  return usingTarget(options, async ({ api }) => {
    const answer = await api.request<SettingsAnswer>('GET', '/v1/settings');
    const entries: { site?: string; device?: string; metric?: string }[] = [
      ...answer.sites,
      ...answer.metrics,
      ...answer.series,
    ];
    const output = new Output(options.format, ['site', 'device', 'metric', 'setting', 'value']);
    for (const { site, device, metric, ...values } of entries) {
      const rows = Object.entries<string | number | boolean | object>(values).map(([setting, value]) => ({
        setting,
        value: typeof value === 'object' ? JSON.stringify(value) : value,
      }));
      await output.objects(rows.map((row) => ({ site, device, metric, ...row })));
    }
    await output.end();
    warnToDeploy(answer);
  });
}

/** Gives a command `--unset`, and has it post the options that `keys` names. */
function asSetter(command: Command, keys: readonly string[]): void {
  const flagOf = (key: string): string => key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
  const unset = new Option('--unset <settings...>', 'leave these to the configuration again').choices(keys.map(flagOf));
  withTargetOptions(command.addOption(unset)).action((options: SetOptions & Record<string, unknown>) => {
    const values = keys.flatMap((key) => {
      if (!options.unset?.includes(flagOf(key))) return options[key] === undefined ? [] : [[key, options[key]]];
      if (options[key] !== undefined) throw new UsageError(`--${flagOf(key)} cannot be both set and unset.`);
      return [[key, null]];
    });
    if (values.length === 0) throw new UsageError(`Give --${keys.map(flagOf).join(', --')} or --unset.`);
    const { site, device, metric } = options;
    const request = { body: { site, device, metric, ...Object.fromEntries(values) }, repeatable: true };
    return usingTarget(
      options,
      async ({ api, live }) => {
        // Settings may come before the first reading, so an unknown name is no error.
        await hintAtUnmatched(api, { site, device, metric });
        warnToDeploy(await api.request<SettingsAnswer>('POST', `/v1/settings/${command.name()}`, request));
        tell('Saved.');
        // Without a server, a backfill would stop with this command.
        if (!live && values.some(([key]) => key === 'kind' || key === 'timeZone')) await awaitBackfill(api);
      },
      'write',
    );
  });
}

export function settingsCommand(program: Command): void {
  const name = once(nameSchema);
  const settings = program.command('settings').description('set what lies over the configuration, without a restart');
  const listing = settings.command('list', { isDefault: true }).description('print what has been set');
  withTargetOptions(withFormat(listing)).action(list);
  const series = settings
    .command('series')
    .description("set a series' name, unit, spec limits or kind")
    .requiredOption('--site <name>', 'its site', name)
    .requiredOption('--device <name>', 'its device', name)
    .requiredOption('--metric <name>', 'its metric', name)
    .option('--name <text>', 'what the dashboard calls it', name)
    .option('--unit <text>', 'its unit on the dashboard', name)
    .option('--low <number>', 'the least value within the spec', once(limitSchema))
    .option('--high <number>', 'the greatest value within the spec', once(limitSchema))
    .addOption(new Option('--kind <kind>', 'how it is averaged, over all history').choices(SETTABLE_KINDS));
  asSetter(series, ['name', 'unit', 'low', 'high', 'kind']);
  const site = settings
    .command('site')
    .description("set a site's time zone or shifts")
    .requiredOption('--site <name>', 'the site', name)
    .option('--time-zone <zone>', 'such as Europe/Rome', once(timeZoneSchema))
    .option('--shifts <list>', 'when each begins, as in early=06:00,late=14:00', parseShifts);
  asSetter(site, ['timeZone', 'shifts']);
  const metric = settings
    .command('metric')
    .description('set whether a metric is a lab result, on every device')
    .requiredOption('--metric <name>', 'the metric', name)
    .option('--lab', 'it is a lab result, and has batches')
    .option('--no-lab', 'it is none, although the configuration names it');
  asSetter(metric, ['lab']);
}
