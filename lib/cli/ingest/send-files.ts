// What `windrow ingest` does: checks the files, then sends, replays or prints their rows.
import { basename } from 'node:path';
import { newKey } from '../../client/edits.ts';
import { messageText, type SendOptions } from '../../client/sending.ts';
import { pause, type Transport } from '../../client/transport.ts';
import type { Config } from '../../core/config/config.ts';
import { floorTo, formatTime, SECOND } from '../../core/time/time.ts';
import { MOST_CHANGE_NOTE_CHARACTERS } from '../../core/wire/changes.ts';
import type { FileOptions } from '../../input/files/entries.ts';
import { describeLoneSamples } from '../../input/files/lone-samples.ts';
import { Rejections } from '../../input/files/rejections.ts';
import { lastValues, sorted } from '../../input/files/sorter.ts';
import { describeRepeats } from '../../input/files/summary.ts';
import { beginBulkWork } from '../bulk-work.ts';
import type { FormatOptions } from '../options.ts';
import { Sender } from '../sender.ts';
import { configOfTarget, type TargetOptions, usingTarget } from '../target.ts';
import { counted, showProgress, tell, warn } from '../terminal.ts';
import { Input, openSources, type RowChunks, tellRejections } from './input.ts';
import { withoutStoredSensors } from './lone-samples.ts';
import { printReadings } from './preview.ts';

export interface IngestOptions extends FileOptions, TargetOptions, FormatOptions {
  readonly dryRun?: boolean;
  readonly speed?: number;
  readonly shiftToNow?: boolean;
  readonly note?: string;
}

/** A replay stands in for a device, so only other sends are uploads. */
function uploadOf(paths: readonly string[], { speed, note }: IngestOptions): SendOptions {
  if (speed !== undefined) return {};
  const files = paths.map((path) => (path === '-' ? 'standard input' : basename(path))).join(', ');
  const whole = note ? `${note} (${files})` : files;
  return { upload: newKey(), note: whole.slice(0, MOST_CHANGE_NOTE_CHARACTERS).toWellFormed() };
}

function tellEffects({ change, replaced, outranked, forgotten }: Sender<never>['effects']): void {
  if (forgotten > 0)
    warn(
      `nothing was stored of ${counted(forgotten, 'value')} whose sentAt is from before the site or device was forgotten.`,
    );
  if (outranked > 0) {
    const remedy = '"windrow correct" and "windrow delete" beat those';
    warn(
      `${counted(outranked, 'value')} lost to stored ones with a later sentAt, as from a clock that is ahead. ${remedy}.`,
    );
  }
  if (replaced > 0)
    tell(`That replaced ${counted(replaced, 'stored value')}. "windrow changes undo ${change}" takes the upload back.`);
}

/**
 * Paces rows that are in time order by `--speed`, and applies `--shift-to-now`. Calls `beforeWaiting` before a pause.
 */
async function* replayed(
  chunks: RowChunks,
  input: Input,
  { speed = Number.POSITIVE_INFINITY, shiftToNow }: IngestOptions,
  beforeWaiting: () => Promise<void>,
): RowChunks {
  let start: number | undefined;
  for await (const rows of chunks) {
    start ??= Date.now();
    const dueAt = (time: number): number => start! + (time - input.first) / speed;
    // No reading may be shifted into the future. Below speed 1, the first reading is the one that limits the shift.
    const shift = shiftToNow ? floorTo(Math.min(dueAt(input.last) - input.last, start - input.first), SECOND) : 0;
    for (const row of rows) {
      if (dueAt(row.time) > Date.now()) await beforeWaiting();
      while (dueAt(row.time) > Date.now()) {
        showProgress(`Replaying: next is ${formatTime(row.time)}`);
        await pause(Math.min(dueAt(row.time) - Date.now(), SECOND));
      }
      yield [{ ...row, time: row.time + shift }];
    }
  }
}

export async function ingest(paths: readonly string[], options: IngestOptions): Promise<void> {
  const scratch = beginBulkWork('To ingest the same files again is safe: each reading counts once.');
  const sources = await openSources(paths, scratch);
  const input = new Input();
  const andDeletions = (): string => (input.deletions > 0 ? ` and ${counted(input.deletions, 'deletion')}` : '');
  const timed = options.speed !== undefined || options.shiftToNow;

  async function preview(config: Config): Promise<string> {
    let chunks: RowChunks = sorted(input.read(sources, options, config), 'device', scratch);
    if (timed) chunks = replayed(chunks, input, options, () => Promise.resolve());
    const count = await printReadings(lastValues(chunks), options.format, config);
    return `Found ${counted(count, 'reading')}${andDeletions()}, and sent nothing.`;
  }

  async function send(api: Transport, config: Config): Promise<string> {
    const rejections = new Rejections();
    const sender = new Sender(api, rejections.add, uploadOf(paths, options));
    let chunks = input.read(sources, options, config);
    if (timed) chunks = replayed(sorted(chunks, 'time', scratch), input, options, () => sender.flush());
    try {
      for await (const rows of chunks) {
        for (const row of rows) await sender.add(messageText(row, row.sentAt), row);
      }
      await sender.finish();
    } finally {
      tellRejections(rejections);
      tellEffects(sender.effects);
    }
    const rejected = input.readings + input.deletions - sender.accepted;
    return `Sent ${counted(Math.max(input.readings - rejected, 0), 'reading')}${andDeletions()}.${rejected > 0 ? ` The server rejected ${counted(rejected, 'other')}.` : ''}`;
  }

  const conclude = async (outcome: string, config: Config, api?: Transport): Promise<void> => {
    const { lone = [], withSensors } = input.samples ?? {};
    // A lab's file is often sent alone, to a device that has its sensors already. A dry run cannot tell.
    const unpaired = api
      ? await withoutStoredSensors(api, config, lone, withSensors !== undefined)
      : withSensors
        ? lone
        : [];
    for (const line of describeLoneSamples(unpaired, withSensors)) tell(line);
    for (const line of describeRepeats(input.repeats.result())) tell(line);
    for (const line of input.rising.suggestions(config.metrics)) tell(line);
    tell(outcome);
  };
  if (options.dryRun) {
    const config = await configOfTarget(options);
    return conclude(await preview(config), config);
  }
  await usingTarget(options, async ({ api, config }) => conclude(await send(api, config), config, api), 'write');
}
