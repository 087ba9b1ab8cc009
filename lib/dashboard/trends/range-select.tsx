import type { JSX } from 'preact';
import { RANGE_NAMES } from '../../core/time/named-ranges.ts';
import { nameOfRange } from './use-range.ts';

const LENGTHS = ['1m', '15m', '1h', '8h', '24h', '7d', '30d', '365d', 'all'];

interface RangeSelectProps {
  readonly value: string | undefined;
  /** What it says while no range of its own is chosen. */
  readonly otherwise: string;
  readonly onPick: (last: string) => void;
}

/** Every range that follows the present. */
export function RangeSelect({ value = '', otherwise, onPick }: RangeSelectProps): JSX.Element {
  const options = (ranges: readonly string[]): JSX.Element[] =>
    ranges.map((range) => (
      <option key={range} value={range}>
        {nameOfRange(range)}
      </option>
    ));
  const isListed = [...RANGE_NAMES, ...LENGTHS].includes(value);
  return (
    <select aria-label="Range" value={value} onChange={({ currentTarget }) => onPick(currentTarget.value)}>
      {!isListed && <option value={value}>{value ? nameOfRange(value) : otherwise}</option>}
      <optgroup label="By the site's calendar">{options(RANGE_NAMES)}</optgroup>
      <optgroup label="Up to now">{options(LENGTHS)}</optgroup>
    </select>
  );
}
