// The server finishes a move by itself. But a shift that is asked for again would be made again, and the command that was
// stopped has not told anyone. So the command notes its edit until it has reported, and a second run asks for that one.
import { createReadStream, rmSync } from 'node:fs';
import { mkdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import * as z from 'zod';
import { WindrowError } from '../../core/errors.ts';
import { decodeDocument } from '../../core/storage/documents.ts';
import { contentHash } from '../../core/storage/hash.ts';
import { ifMissing, syncFile, syncFolder } from '../../embedded/stores/disk.ts';
import type { ConsentOptions } from '../options.ts';
import { Sender } from '../sender.ts';
import type { Target } from '../target.ts';
import { counted, tell } from '../terminal.ts';
import { askConsent } from './carry-out.ts';

export class UnreportedMove {
  readonly #folder: string;
  readonly #path: string;

  constructor(notesFolder: string, flags: readonly string[]) {
    this.#folder = notesFolder;
    this.#path = join(notesFolder, `.windrow-move-${contentHash(Buffer.from(flags.join(' ')))}`);
  }

  /** The id of its edit. */
  async find(): Promise<string | undefined> {
    return (await readFile(this.#path, 'utf8').catch(ifMissing(undefined))) || undefined;
  }

  async keep(id: string): Promise<void> {
    await mkdir(this.#folder, { recursive: true, mode: 0o700 });
    await syncFile(this.#path, Buffer.from(id));
    await syncFolder(this.#folder);
  }

  /** Synchronous, so that Ctrl-C cannot come between this and telling the user that the move is done. */
  forget(): void {
    rmSync(this.#path, { force: true });
  }
}

const oldMoveSchema = z.object({ flags: z.array(z.string()), moved: z.int(), saved: z.string(), sentAt: z.int() });

/**
 * Version 0.3 kept a move's messages on this machine until all were sent. This sends those of a move that it left
 * unfinished, and returns how many readings that moves.
 */
export async function finishOldMove(
  { api, notesFolder }: Target,
  flags: readonly string[],
  consent: ConsentOptions,
): Promise<number | undefined> {
  const path = join(notesFolder, '.windrow-move.json');
  const data = await readFile(path).catch(ifMissing(undefined));
  if (!data) return undefined;
  const old = decodeDocument(data, oldMoveSchema, `move in ${path}`);
  const begun = `A move of ${counted(old.moved, 'reading')}, begun by version 0.3, is unfinished.`;
  const givingUp = `To give it up, ingest ${old.saved} and delete ${path}`;
  if (old.flags.join() !== flags.join())
    throw new WindrowError(
      'conflict',
      `${begun} Finish it first with "windrow move ${old.flags.join(' ')}". ${givingUp}`,
    );
  tell(`${begun} This finishes it. ${givingUp}`);
  await askConsent(consent);
  const refuse = (_origin: undefined, reason: string): never => {
    throw new WindrowError('invalid', `The server rejected a message, so the rest were not sent: ${reason}.`);
  };
  const sender = new Sender(api, refuse, { sentAt: old.sentAt });
  // Only a deletion ends in a list. Those go last, so that a write which is rejected loses nothing.
  for (const isDeletion of [false, true]) {
    for await (const line of createInterface(createReadStream(`${path}l`)))
      if (line.endsWith(']}') === isDeletion) await sender.add(line, undefined);
    await sender.finish();
  }
  for (const file of [path, `${path}l`]) rmSync(file);
  return old.moved;
}
