// A label is a reading whose value is text. It is stored as a tombstone that carries the text, so it has the identity and
// the order of any reading, and whatever passes over tombstones passes over labels.
//
// A store of their own would need its own merging, rebuilding and repair, and a rule for a number and a label that
// have one identity.

import { compareNames } from './names.ts';

/** Older code would take a label for a deletion, and lose its text. */
export const FORMAT_WITH_LABELS = 6;

/** One label of a known series. */
export interface TimedText {
  readonly time: number;
  readonly text: string;
}

/** The columns of a series that tell of its labels. */
interface Labelled {
  readonly times: readonly number[];
  readonly texts?: readonly (string | undefined)[];
}

export function holdsLabels({ texts }: Pick<Labelled, 'texts'>): boolean {
  return texts?.some((text) => text !== undefined) ?? false;
}

/** Whether a series has nothing else: no number and no deletion. */
export function holdsOnlyLabels({ times, texts }: Labelled): boolean {
  return texts !== undefined && times.every((_, index) => texts[index] !== undefined);
}

export function lastLabelOf({ times, texts = [] }: Labelled): TimedText | undefined {
  const index = texts.findLastIndex((text) => text !== undefined);
  return index < 0 ? undefined : { time: times[index]!, text: texts[index]! };
}

/** Orders texts by code point, as SQL does. A deletion has none, and is the greatest, so that it wins a tie. */
export function compareTexts(a: string | undefined, b: string | undefined): number {
  if (a === undefined || b === undefined) return Number(a === undefined) - Number(b === undefined);
  return compareNames(a, b);
}
