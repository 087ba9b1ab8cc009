// The stored notes. Each device's are one file, so a chart needs one read, however long ago a note's period began.

import pMap from 'p-map';
import * as z from 'zod';
import { quote, WindrowError } from '../core/errors.ts';
import { SETUP_LIMITS } from '../core/limits.ts';
import type { Ports } from '../core/ports.ts';
import { type DeviceId, deviceKey } from '../core/readings/names.ts';
import { forgottenUpTo, type WithRemovals } from '../core/readings/removals.ts';
import { contentHash } from '../core/storage/hash.ts';
import { formatTime, overlaps, type Span } from '../core/time/time.ts';
import { type Note, noteSchema } from '../core/wire/notes.ts';
import { LakeDocument, SETUP, type SetupPorts } from './lake-document.ts';

const notesSchema = z.array(noteSchema);

const FOLDER = 'notes/';

function fileOf(id: DeviceId): LakeDocument<Note[]> {
  return new LakeDocument(FOLDER + contentHash(Buffer.from(deviceKey(id))), notesSchema, []);
}

function withoutForgotten(config: WithRemovals, notes: readonly Note[]): Note[] {
  return notes.filter((note) => Date.parse(note.at) > forgottenUpTo(config, note));
}

function spanOf({ from, to }: Note): Span {
  return { from: Date.parse(from), to: to === null ? Date.parse(from) + 1 : Date.parse(to) };
}

/** The notes that reach into a span. */
export async function readNotes(ports: Pick<Ports, 'lake' | 'config'>, id: DeviceId, span: Span): Promise<Note[]> {
  return withoutForgotten(ports.config, await fileOf(id).read(ports)).filter((note) => overlaps(spanOf(note), span));
}

/** The id follows from the content, so a note that is sent twice is stored once. */
export async function addNote(
  ports: SetupPorts & Pick<Ports, 'config'>,
  written: Omit<Note, 'id' | 'at'>,
): Promise<Note> {
  const { site, device, from, to, text, by } = written;
  const id = contentHash(Buffer.from(JSON.stringify([site, device, from, to, text, by]))).slice(0, 12);
  const isIt = (note: Note): boolean => note.id === id;
  const stored = await fileOf(written).update(ports, (all) => {
    const notes = withoutForgotten(ports.config, all);
    if (notes.some(isIt)) return undefined;
    if (notes.length >= SETUP_LIMITS.notesPerDevice) {
      const limit = SETUP_LIMITS.notesPerDevice;
      throw new WindrowError('too-large', `${quote(device)} has ${limit} notes, which is the limit: remove some.`);
    }
    return [...notes, { id, site, device, from, to, text, by, at: formatTime(ports.host.now()) }];
  });
  return stored.find(isIt)!;
}

export async function removeNote(ports: SetupPorts, note: Note): Promise<void> {
  await fileOf(note).update(ports, (notes) => {
    const others = notes.filter(({ id }) => id !== note.id);
    return others.length < notes.length ? others : undefined;
  });
}

/** Deletes the forgotten notes. A file's name does not tell its site, so each is read. */
export async function scrubNotes(ports: SetupPorts & Pick<Ports, 'config'>): Promise<void> {
  const names = (await ports.lake.list(SETUP + FOLDER)).flatMap(
    ({ key }) => /([\da-f]{32})\.json$/.exec(key)?.[1] ?? [],
  );
  const scrub = (name: string): Promise<unknown> =>
    new LakeDocument(FOLDER + name, notesSchema, []).update(ports, (notes) => {
      const kept = withoutForgotten(ports.config, notes);
      return kept.length < notes.length ? kept : undefined;
    });
  await pMap(names, scrub, { concurrency: 16 });
}
