import { type Command, Option } from 'commander';
import { clockTimeSchema } from '../../core/config/schemas.ts';
import {
  CHANGE_ACTIONS,
  type Change,
  type ChangedValue,
  changeIdSchema,
  type ReadingChange,
} from '../../core/wire/changes.ts';
import type { Page } from '../../core/wire/page.ts';
import type { EditOptions } from '../edits/carry-out.ts';
import {
  checkedBy,
  type FilterOptions,
  type FormatOptions,
  filterOf,
  withConsent,
  withFormat,
  withNote,
  withPeriod,
  withSelection,
} from '../options.ts';
import { Output, siteTime } from '../output.ts';
import { type Target, type TargetOptions, usingTarget, withTargetOptions } from '../target.ts';
import { counted, tell, UsageError, warn } from '../terminal.ts';

type PrintOptions = TargetOptions & FormatOptions;

interface ListOptions extends PrintOptions, FilterOptions {
  readonly who?: string;
  readonly action?: string;
  readonly time?: string;
}

const COLUMNS = ['id', 'time', 'who', 'action', 'site', 'device', 'metric', 'count', 'note'];

/** The columns have no room for these facts, and a change that did not end must not look like one that did. */
function noteOf({ note, state, undoes, outranked }: Partial<Change> | (ReadingChange & { undoes?: never })): string {
  const facts = [
    state !== 'done' && state,
    undoes && `undoes ${undoes}`,
    outranked && (outranked === true ? 'outranked' : `${outranked} outranked`),
  ].filter(Boolean);
  return [...facts.map((fact) => `[${fact}]`), note].join(' ').trim();
}

async function printHistory(
  { api, config }: Target,
  { site, device, metric, time, format }: ListOptions,
): Promise<void> {
  const output = new Output(format, ['id', 'time', 'who', 'action', 'site', 'before', 'after', 'note'], config);
  for await (const page of api.pages<ReadingChange>('/v1/changes/reading', { site, device, metric, time }))
    await output.objects(page.map((each) => ({ ...each, site, note: noteOf(each) })));
  await output.end();
}

function list(options: ListOptions): Promise<void> {
  const { site, device, metric, time, from, to, who, action, format } = options;
  if (time !== undefined && (!site || !device || !metric || (from ?? to ?? who ?? action) !== undefined))
    throw new UsageError(
      '--time names one reading, so it goes with --site, --device and --metric, and no other filter.',
    );
  // What the log tells of may be deleted by now, so its names get no hint that they match nothing.
  return usingTarget({ ...options, site: undefined, device: undefined, metric: undefined }, async (target) => {
    if (time !== undefined) return printHistory(target, options);
    const output = new Output(format, COLUMNS, target.config);
    for await (const page of target.api.pages<Change>('/v1/changes', { ...filterOf(options), who, action }))
      await output.objects(page.map((change) => ({ ...change, note: noteOf(change) })));
    await output.end();
  });
}

async function tellChange({ api, config }: Target, id: string): Promise<void> {
  const change = (await api.request<Page<Change>>('GET', '/v1/changes', { query: { id } })).items[0]!;
  const { action, count, who, time, site } = change;
  const amount = count === null ? '' : ` of ${counted(count, 'reading')}`;
  tell(`${id}: ${action}${amount}, by ${who} at ${siteTime(time, site ?? '', config)}. ${noteOf(change)}`.trim());
}

function show(id: string, options: PrintOptions): Promise<void> {
  return usingTarget(options, async (target) => {
    await tellChange(target, id);
    const columns = ['site', 'device', 'metric', 'time', 'before', 'after', 'outranked'];
    const output = new Output(options.format, columns, target.config);
    for await (const page of target.api.pages<ChangedValue>('/v1/changes/values', { id })) await output.objects(page);
    await output.end();
  });
}

async function undo(change: string, options: EditOptions): Promise<void> {
  // Loaded only now, so that no other command waits for it.
  const { askConsent, makeEdit, outcomeOf, planEdit, tellPlan } = await import('../edits/carry-out.ts');
  const leftAlone = (count: number): void => {
    if (count > 0) tell(`Left alone: ${counted(count, 'reading')} that had been changed since.`);
  };
  const run = async (target: Target): Promise<void> => {
    await tellChange(target, change);
    const { id, plan } = await planEdit(target.api, { action: 'undo', change, note: options.note });
    if (plan.count > 0) tellPlan('takes back', plan, target.config);
    leftAlone(plan.differing);
    if (plan.count === 0) return tell('There is nothing left to take back, so nothing was changed.');
    if (plan.displaced > 0) {
      const fate = 'cannot go back, since the old place has another value now, and will be only in the log';
      warn(`${counted(plan.displaced, 'moved reading')} ${fate}. To keep all, undo the later change first.`);
    }
    await askConsent(options);
    const edit = await makeEdit(target.api, id);
    if (edit.left !== plan.differing) leftAlone(edit.left);
    tell(outcomeOf({ ...edit, left: 0 }, 'taken back', `Took back ${counted(edit.written, 'reading')}.`));
  };
  await usingTarget(options, run, 'edit');
}

export function changesCommand(program: Command): void {
  const changes = program.command('changes').description('print who changed what, and take a change back');
  const idOf = checkedBy(changeIdSchema);

  const listing = changes.command('list', { isDefault: true }).description('print the log, the newest first');
  withTargetOptions(withFormat(withPeriod(withSelection(listing))))
    .option('--who <name>', 'only what this person or token did')
    .addOption(new Option('--action <action>', 'only this kind of change').choices(CHANGE_ACTIONS))
    .option('--time <time>', 'the history of the one reading at this time', checkedBy(clockTimeSchema))
    .action(list);

  withTargetOptions(withFormat(changes.command('show').description("print a change's old and new values")))
    .argument('<id>', 'as "windrow changes" prints it', idOf)
    .action(show);

  withTargetOptions(withNote(withConsent(changes.command('undo').description('take an edit or an upload back'))))
    .argument('<id>', 'as "windrow changes" prints it', idOf)
    .action(undo);
}
