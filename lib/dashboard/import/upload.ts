// Sends the rows of some files as one upload. The server logs what they replace, and can take them back.

import { newKey, requestEdit } from '../../client/edits.ts';
import { charactersOf, messageText, nextSentAt, postMessages, REQUEST_CHARACTERS } from '../../client/sending.ts';
import type { Transport } from '../../client/transport.ts';
import { chunk, groupBy, sum } from '../../core/collections.ts';
import { DELETED } from '../../core/readings/deletions.ts';
import { deviceKey } from '../../core/readings/names.ts';
import { MOST_CHANGE_NOTE_CHARACTERS } from '../../core/wire/changes.ts';
import type { Edit } from '../../core/wire/edits.ts';
import type { Receipt } from '../../core/wire/receipt.ts';
import type { FileRow } from '../../input/files/reader.ts';
import { Rejections } from '../../input/files/rejections.ts';
import { isOutage } from '../answers/cache.ts';

const REQUEST_READINGS = 20_000;

interface Request {
  readonly rows: readonly FileRow[];
  /** Set from the first attempt that may have arrived. A retry with the same `sentAt` adds nothing to the log. */
  sentAt?: number | undefined;
  receipt?: Receipt;
}

interface Contents {
  /** Each counts once, however often the files repeat it. */
  readonly readings: number;
  readonly deletions: number;
  /** How many values of the files lose to a different one further on in them. */
  readonly overwritten: number;
}

/** What the files hold, with the totals of the server's receipts for them. */
export type Effects = Contents & Readonly<Record<'replaced' | 'outranked' | 'rejectedCount', number>>;

/** The rows of each device and time, in the order in which they win: by `sentAt`, and then as in the files. */
function byMoment(rows: readonly FileRow[]): FileRow[][] {
  const order = ({ sentAt }: FileRow): number => sentAt ?? Number.MAX_VALUE;
  return [...groupBy(rows, deviceKey).values()].flatMap((ofDevice) => {
    const sorted = ofDevice.sort((a, b) => a.time - b.time || order(a) - order(b));
    return [...groupBy(sorted, ({ time }) => time).values()];
  });
}

function contentsOf(moments: readonly (readonly FileRow[])[]): Contents {
  const contents = { readings: 0, deletions: 0, overwritten: 0 };
  for (const rows of moments) {
    const given = rows.flatMap(({ metrics, values }) => metrics.map((metric, at) => [metric, values[at]!] as const));
    const winners = new Map(given);
    for (const value of winners.values()) contents[value === DELETED ? 'deletions' : 'readings']++;
    contents.overwritten += given.filter(([metric, value]) => winners.get(metric) !== value).length;
  }
  return contents;
}

const textOf = (row: FileRow): string => messageText(row, row.sentAt);

/** A moment's rows go together, so that no request counts another's value as one that it replaces. */
function requestsOf(moments: readonly (readonly FileRow[])[]): Request[] {
  return chunk(moments, REQUEST_READINGS, (rows) => sum(rows.map(({ values }) => values.length)))
    .flatMap((some) => chunk(some.flat(), REQUEST_CHARACTERS, (row) => charactersOf(textOf(row))))
    .map((rows) => ({ rows }));
}

function noteOf(names: readonly string[]): string {
  const note = names.join(', ');
  if (note.length <= MOST_CHANGE_NOTE_CHARACTERS) return note;
  // Half of a surrogate pair cannot go into a URL.
  return `${note.slice(0, MOST_CHANGE_NOTE_CHARACTERS - 1).replace(/\p{Surrogate}$/u, '')}…`;
}

type OnProgress = (share: number) => void;

/** A `send` or an `undo` that fails goes on when it is called again. They must not overlap, and an undo must end first. */
export class Upload {
  readonly #api: Transport;
  readonly #note: string;
  readonly #contents: Contents;
  #requests: readonly Request[];
  #key = newKey();
  #undoId = newKey();

  constructor(api: Transport, rows: readonly FileRow[], fileNames: readonly string[]) {
    const moments = byMoment(rows);
    this.#api = api;
    this.#note = noteOf(fileNames);
    this.#contents = contentsOf(moments);
    this.#requests = requestsOf(moments);
  }

  /** Whether any of it may be stored. */
  get isBegun(): boolean {
    return this.#requests.some(({ sentAt, receipt }) => (receipt ? receipt.accepted > 0 : sentAt !== undefined));
  }

  /** The id of its entry in the log, once an answer has given it. */
  get change(): string | undefined {
    return this.#requests.find(({ receipt }) => receipt?.change)?.receipt?.change;
  }

  /** What the server has rejected, by file and line. */
  get rejections(): string[] {
    const rejections = new Rejections();
    for (const { rows, receipt } of this.#requests)
      for (const { message, reason } of receipt?.rejected ?? []) rejections.add(rows[message - 1]!, reason);
    return rejections.take();
  }

  /** What the requests that are still to be sent would do now. It changes nothing. */
  async forecast(signal?: AbortSignal): Promise<Effects> {
    const receipts: Receipt[] = [];
    for (const { rows, sentAt } of this.#requests.filter(({ receipt }) => !receipt)) {
      signal?.throwIfAborted();
      receipts.push(await postMessages(this.#api, rows.map(textOf), { upload: this.#key, sentAt, dryRun: true }));
    }
    return this.#effectsOf(receipts);
  }

  async send(onProgress: OnProgress): Promise<Effects> {
    for (const [index, request] of this.#requests.entries()) {
      request.receipt ??= await this.#post(request);
      onProgress((index + 1) / this.#requests.length);
    }
    // The readings are durable by now. This only lets the other pages show them at once.
    await this.#api.request('POST', '/v1/drain').catch(() => undefined);
    return this.#effectsOf(this.#requests.map(({ receipt }) => receipt!));
  }

  /** Needs `change`. A send after it is a new upload. */
  async undo(onProgress: OnProgress): Promise<Edit> {
    const edit = await requestEdit(
      this.#api,
      { action: 'undo', change: this.change!, id: this.#undoId },
      ({ written, plan }) => onProgress(Math.min(written / (plan.count || 1), 1)),
    ).catch((error: unknown) => {
      // An edit that has failed gives the same answer for good, so only an unanswered one keeps its id.
      if (!isOutage(error)) this.#undoId = newKey();
      throw error;
    });
    [this.#key, this.#undoId] = [newKey(), newKey()];
    // With the file's own `sentAt`, another send would lose to this undo.
    this.#requests = this.#requests.map(({ rows }) => ({ rows: rows.map((row) => ({ ...row, sentAt: undefined })) }));
    return edit;
  }

  async #post(request: Request): Promise<Receipt> {
    const { rows, sentAt: earlier } = request;
    request.sentAt ??= nextSentAt();
    const options = { upload: this.#key, note: this.#note, sentAt: request.sentAt };
    return postMessages(this.#api, rows.map(textOf), options).catch((error: unknown) => {
      if (!isOutage(error)) request.sentAt = earlier;
      throw error;
    });
  }

  #effectsOf(receipts: readonly Receipt[]): Effects {
    const total = (name: keyof Effects & keyof Receipt): number => sum(receipts.map((each) => each[name] ?? 0));
    return {
      ...this.#contents,
      replaced: total('replaced'),
      outranked: total('outranked'),
      rejectedCount: total('rejectedCount'),
    };
  }
}
