// What `windrow move` does: has the server plan a move, asks, and has it made.

import { quote, WindrowError } from '../../core/errors.ts';
import { shellWord } from '../../core/text/shell.ts';
import { formatDuration } from '../../core/time/time.ts';
import { beginBulkWork } from '../bulk-work.ts';
import { type Target, usingTarget } from '../target.ts';
import { counted, tell } from '../terminal.ts';
import {
  askAndSave,
  askConsent,
  type EditOptions,
  makeEdit,
  NOTHING_PICKED,
  outcomeOf,
  planEdit,
  SAFE_TO_REPEAT,
  tellPlan,
} from './carry-out.ts';
import type { PickOptions } from './pick.ts';
import { finishOldMove, UnreportedMove } from './unfinished-move.ts';

export interface MoveOptions extends PickOptions, EditOptions {
  readonly newSite?: string;
  readonly newDevice?: string;
  readonly newMetric?: string;
  /** In milliseconds. */
  readonly shift?: number;
}

function flagsOf(options: MoveOptions): string[] {
  const { site, device, metric, from, to, above, below, newSite, newDevice, newMetric, shift } = options;
  const duration = shift ? `${shift < 0 ? '-' : ''}${formatDuration(Math.abs(shift))}` : undefined;
  const destination = { 'new-site': newSite, 'new-device': newDevice, 'new-metric': newMetric, shift: duration };
  return Object.entries({ site, device, metric, from, to, above, below, ...destination }).flatMap(([flag, value]) =>
    value === undefined ? [] : `--${flag}=${shellWord(String(value))}`,
  );
}

function describeDestination({ newSite, newDevice, newMetric, shift }: MoveOptions): string {
  const names = Object.entries({ site: newSite, device: newDevice, metric: newMetric })
    .filter(([, name]) => name !== undefined)
    .map(([role, name]) => `to the ${role} ${quote(name)}`);
  const times = shift ? [`${formatDuration(Math.abs(shift))} ${shift < 0 ? 'earlier' : 'later'}`] : [];
  return `They move ${[...names, ...times].join(', and ')}.`;
}

/** Has a move planned, and asks and saves before it. Returns the edit's id, unless there is nothing to move. */
async function planMove({ api, config }: Target, options: MoveOptions): Promise<string | undefined> {
  const { site, device, metric, from, to, above, below, newSite, newDevice, newMetric, shift, note } = options;
  const picking = { site, device, metric, from, to, above, below };
  const edit = await planEdit(api, { action: 'move', ...picking, newSite, newDevice, newMetric, shift, note });
  const { count, overwritten } = edit.plan;
  if (count === 0) return undefined;
  tellPlan('moves', edit.plan, config);
  tell(describeDestination(options));
  if (overwritten > 0) tell(`They overwrite ${counted(overwritten, 'reading')} there.`);
  await askAndSave(api, edit, 'move', options);
  return edit.id;
}

export async function move(options: MoveOptions): Promise<void> {
  beginBulkWork(SAFE_TO_REPEAT);
  const flags = flagsOf(options);
  let conclude = (): void => undefined;

  async function run(target: Target): Promise<void> {
    const finished = await finishOldMove(target, flags, options);
    if (finished !== undefined) return tell(`Moved ${counted(finished, 'reading')}.`);
    const unreported = new UnreportedMove(target.notesFolder, flags);
    let id = await unreported.find();
    if (id) {
      tell('This move was begun before, and its command stopped. This finishes that move, and makes no second one.');
      await askConsent(options);
    } else {
      id = await planMove(target, options);
      if (!id) return tell(NOTHING_PICKED);
      await unreported.keep(id);
    }
    const edit = await makeEdit(target.api, id).catch((error: unknown) => {
      const code = error instanceof WindrowError ? error.code : undefined;
      if (code === 'conflict' || code === 'not-found') unreported.forget();
      else tell(`The move is unfinished. ${SAFE_TO_REPEAT}`);
      if (code === 'not-found') tell('"windrow changes" shows whether it was made. A further run makes a new move.');
      throw error;
    });
    conclude = () => {
      unreported.forget();
      tell(outcomeOf(edit, 'written', `Moved ${counted(edit.plan.count, 'reading')}.`));
    };
  }

  await usingTarget(options, run, 'edit');
  // Closing a data folder takes a moment. A stop meanwhile must leave the move unreported, or a second run would repeat it.
  conclude();
}
