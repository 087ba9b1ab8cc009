// The steps around an edit that the server has planned: tell, ask, save, confirm and report.
import { confirmEdit, type OnEdit, requestEdit } from '../../client/edits.ts';
import type { Transport } from '../../client/transport.ts';
import { type Config, timeZoneOf } from '../../core/config/config.ts';
import { quote, WindrowError } from '../../core/errors.ts';
import { CHANGE_LIMITS } from '../../core/limits.ts';
import type { Edit, EditRequest } from '../../core/wire/edits.ts';
import { beginBulkWork } from '../bulk-work.ts';
import type { ConsentOptions } from '../options.ts';
import { siteTime } from '../output.ts';
import { type Target, type TargetOptions, usingTarget } from '../target.ts';
import { confirm, counted, showProgress, tell, UsageError, warn } from '../terminal.ts';
import type { PickOptions } from './pick.ts';
import { saveReversal } from './reversal.ts';

export interface EditOptions extends ConsentOptions, TargetOptions {
  readonly note?: string;
}

export const NOTHING_PICKED = 'No stored reading matches, so nothing was changed. "windrow report" lists the names.';
export const SAFE_TO_REPEAT =
  'An edit that has begun ends by itself, and "windrow changes" shows it. It is safe to run the same command again.';

const showEdit: OnEdit = ({ state, plan, written }) =>
  showProgress(
    state === 'planning' ? `Found ${counted(plan.count, 'reading')}` : `Changed ${counted(written, 'reading')}`,
  );

export function planEdit(api: Transport, request: EditRequest): Promise<Edit> {
  return requestEdit(api, { ...request, dryRun: true }, showEdit);
}

/** As in `This deletes 1,200 readings of 2 series:`, and then a line for each series. */
export function tellPlan(
  verb: string,
  { count, first, last, series, seriesCount }: Edit['plan'],
  config: Config,
): void {
  const isCut = seriesCount >= CHANGE_LIMITS.countedSeries;
  tell(
    `This ${verb} ${counted(count, 'reading')} of ${isCut ? 'at least ' : ''}${counted(seriesCount, 'series', 'series')}:`,
  );
  for (const each of series) {
    const { site, device, metric } = each;
    const [from, to] = [each.first, each.last].map((time) => siteTime(time, site, config));
    const period = `${each.first === each.last ? `at ${from}` : `from ${from} to ${to}`} (${timeZoneOf(config, site)})`;
    tell(`  ${quote(metric)} of ${quote(device)} at ${quote(site)}: ${each.count.toLocaleString('en-US')} ${period}`);
  }
  const others = seriesCount - series.length;
  if (others > 0)
    tell(`  and ${isCut ? 'the rest' : `${others.toLocaleString('en-US')} more`}, in all from ${first} to ${last}`);
}

/** @throws unless the user agrees */
export async function askConsent({ yes }: ConsentOptions): Promise<void> {
  if (yes) return;
  if (!process.stdin.isTTY) throw new UsageError('Nothing was changed: there is no terminal to ask on. Add --yes.');
  if (!(await confirm('Go on?'))) throw new WindrowError('invalid', 'Nothing was changed.');
}

/** @param command for the name of the saved file */
export async function askAndSave(api: Transport, edit: Edit, command: string, options: ConsentOptions): Promise<void> {
  const { keptOut } = edit.plan;
  if (keptOut > 0) {
    const rule = `the configuration's range, kind or earliest would now reject ${counted(keptOut, 'reading')} of these`;
    warn(`${rule}. To take this back, use "windrow changes undo", or lift that rule first.`);
  }
  await askConsent(options);
  tell(`Saved the readings as they are now. To take this back, ingest ${await saveReversal(api, edit.id, command)}`);
}

/** Makes a planned edit, and says how to take it back. */
export async function makeEdit(api: Transport, id: string): Promise<Edit> {
  const edit = await confirmEdit(api, id, showEdit);
  if (edit.written > 0)
    tell(`It is in the log. From any machine, "windrow changes undo ${edit.change}" takes it back.`);
  return edit;
}

/** What to tell the user: `outcome`, unless other sends have kept some of the edit from showing. */
export function outcomeOf({ left, beaten }: Edit, done: string, outcome: string): string {
  if (left + beaten === 0) return outcome;
  process.exitCode = 1;
  return `error: ${counted(left + beaten, 'reading')} could not be ${done}. Something else was sent for them later.`;
}

/** Asks about a planned deletion, and makes it. */
export async function deletePlanned(
  { api, config }: Target,
  planned: Edit,
  { command, remarks = [], ...consent }: ConsentOptions & { readonly command: string; readonly remarks?: string[] },
): Promise<void> {
  if (planned.plan.count > 0) tellPlan('deletes', planned.plan, config);
  remarks.forEach(tell);
  if (planned.plan.count === 0) return tell(NOTHING_PICKED);
  await askAndSave(api, planned, command, consent);
  const edit = await makeEdit(api, planned.id);
  tell(outcomeOf(edit, 'deleted', `Deleted ${counted(edit.written, 'reading')}.`));
}

export function deletePicked(options: PickOptions & EditOptions): Promise<void> {
  const { site, device, metric, from, to, above, below, note, yes } = options;
  beginBulkWork(SAFE_TO_REPEAT);
  const run = async (target: Target): Promise<void> => {
    const planned = await planEdit(target.api, {
      action: 'delete',
      site,
      device,
      metric,
      from,
      to,
      above,
      below,
      note,
    });
    await deletePlanned(target, planned, { command: 'delete', yes });
  };
  return usingTarget(options, run, 'edit');
}
