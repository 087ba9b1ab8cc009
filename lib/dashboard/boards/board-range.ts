// A board writes its range as `last 7d`, `last-shift` or two times. The address writes it as `last`, or `from` and `to`.

import { formatTime, parseDuration } from '../../core/time/time.ts';
import type { Board } from '../../core/wire/boards.ts';
import type { Range, RangeChoice } from '../common/range.ts';

export function choiceOfBoard({ range }: Board): RangeChoice {
  return typeof range === 'string' ? { last: range.replace(/^last /, '') } : range;
}

export function rangeForBoard({ last, from, to }: Range): Board['range'] {
  if (last === undefined) return { from: formatTime(from), to: formatTime(to) };
  return parseDuration(last) === undefined ? last : `last ${last}`;
}
