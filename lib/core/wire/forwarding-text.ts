// The sentences in which the command line and the dashboard tell of forwarding.
import { counted } from '../text/counted.ts';
import { formatBytes } from '../text/sizes.ts';
import type { Comparison, Forwarding } from './forwarding.ts';

type FormatMoment = (time: string) => string;

function stateText({ state, url, problem }: Forwarding): string {
  if (state === 'off') return 'This Windrow does not forward.';
  if (state === 'paused') return `Forwarding to ${url} is paused until the server runs with --forward.`;
  return state === 'waiting' ? `Forwarding to ${url} waits. ${problem}` : `Readings are forwarded to ${url}.`;
}

function backlogText({ backlogBytes, oldestAt }: Forwarding, moment: FormatMoment): string {
  if (oldestAt === undefined) return 'No new readings are waiting.';
  return `${formatBytes(backlogBytes)} of new readings are waiting, the oldest since ${moment(oldestAt)}.`;
}

function comparisonText({ purpose, endedAt, days, differing, sent }: Comparison, moment: FormatMoment): string {
  const readings = counted(sent, 'reading');
  if (purpose === 'history')
    return endedAt
      ? `The history was sent by ${moment(endedAt)}.`
      : `The history is still to be sent: ${readings} so far.`;
  const found = `${differing} of ${counted(days, 'device-day')} differed${sent > 0 ? `, and ${readings} went again` : ''}`;
  return endedAt ? `In the check of ${moment(endedAt)}, ${found}.` : `A check is under way: so far ${found}.`;
}

/** The first sentence gives the state. */
export function describeForwarding(forwarding: Forwarding, moment: FormatMoment): string[] {
  const { comparison, refusedCount, refused } = forwarding;
  if (!comparison) return [stateText(forwarding)];
  const lines = [stateText(forwarding), backlogText(forwarding, moment), comparisonText(comparison, moment)];
  const unlisted = refused.reduce((left, { count }) => left - count, refusedCount);
  const more = unlisted > 0 ? `, of which ${unlisted.toLocaleString('en-US')} are not listed` : '';
  return refusedCount > 0 ? [...lines, `The far end has refused ${counted(refusedCount, 'reading')}${more}.`] : lines;
}
