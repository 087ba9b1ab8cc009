// Turns messages into requests to POST /v1/readings.

import { LIMITS } from '../core/limits.ts';
import { DELETED } from '../core/readings/deletions.ts';
import { stampAfter } from '../core/readings/order.ts';
import type { Row } from '../core/readings/reading-set.ts';
import type { Value } from '../core/readings/series.ts';
import { formatTime } from '../core/time/time.ts';
import type { Receipt } from '../core/wire/receipt.ts';
import { RequestRefused, type Transport } from './transport.ts';

/** A character takes at most three bytes in UTF-8, so this many characters always fit in one request. */
export const REQUEST_CHARACTERS = Math.floor(LIMITS.requestBytes / 4);

let lastSentAt = 0;

/** A `sentAt` for now. It is greater than the last that this process used, so that its later send wins. */
export function nextSentAt(): number {
  lastSentAt = stampAfter(lastSentAt + 1, Date.now());
  return lastSentAt;
}

export interface SendOptions {
  /** The order of every message. By default, the time of its request. */
  readonly sentAt?: number | undefined;
  /** The key of the upload that the messages are part of, which then has an entry in the log, with this `note`. */
  readonly upload?: string | undefined;
  readonly note?: string | undefined;
  /** Whether only to ask what the upload would replace. */
  readonly dryRun?: boolean | undefined;
}

/**
 * Posts messages, each the JSON text of an object, in one request. They get their `sentAt` here and keep it through
 * retries, so that a slow retry can never undo a later correction.
 */
export async function postMessages(
  api: Transport,
  messages: readonly string[],
  { sentAt = nextSentAt(), upload, note, dryRun }: SendOptions = {},
): Promise<Receipt> {
  // Of two equal keys in JSON the last wins, so a message's own `sentAt` overrides this one.
  const body = `[${messages.map((message) => `{"sentAt":${sentAt}${message === '{}' ? '' : ','}${message.slice(1)}`).join()}]`;
  try {
    return await api.request<Receipt>('POST', '/v1/readings', {
      query: { upload, note, dryRun },
      body,
      repeatable: true,
    });
  } catch (error) {
    if (!(error instanceof RequestRefused && 'rejected' in error.answer)) throw error;
    const { accepted, rejectedCount, rejected } = error.answer as Receipt;
    return { accepted, rejectedCount, rejected };
  }
}

/** The characters that a message takes in a request, with the `sentAt` that `postMessages` adds. */
export function charactersOf(message: string): number {
  return message.length + 24;
}

function valueText(value: Value): string {
  return typeof value === 'string' ? JSON.stringify(value) : String(value);
}

/** A row as the JSON text of a message in Windrow's own form. If its values are all DELETED, that is a deletion. */
export function messageText({ site, device, time, metrics, values }: Row, sentAt?: number): string {
  const stamp = sentAt === undefined ? '' : `"sentAt":"${formatTime(sentAt)}",`;
  const content =
    values[0] === DELETED
      ? `"delete":${JSON.stringify(metrics)}`
      : `"values":{${metrics.map((metric, index) => `${JSON.stringify(metric)}:${valueText(values[index]!)}`).join()}}`;
  return `{${stamp}"site":${JSON.stringify(site)},"device":${JSON.stringify(device)},"time":"${formatTime(time)}",${content}}`;
}
