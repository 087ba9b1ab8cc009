import type { Sent } from '../helpers/reference.ts';
import { Random } from './random.ts';

const HOUR = 3_600_000;
const START = Date.parse('2024-10-20T00:00:00Z');

/**
 * For one seed in eight, enough samples over five days for estimates, with one corrected and one deleted. Sends
 * are played in any order, so a daily job may meet any part of them.
 */
export function labRun(seed: number): Sent[][] {
  if (seed % 8 !== 0) return [];
  const random = new Random(seed);
  const id = { site: 'north', device: 'dryer' };
  const batches = Array.from({ length: 30 }, (_, index) => {
    const time = START + index * 4 * HOUR;
    const damp = random.below(100) / 10;
    return [
      { ...id, metric: 'damp', time, value: damp },
      { ...id, metric: 'lab', time: time + HOUR / 2, value: damp + random.below(10) / 10 },
    ];
  });
  const parts = [batches.slice(0, 12), batches.slice(12, 24), batches.slice(24)].map((part) => part.flat());
  return [...parts, [{ ...batches[2][1], value: 5 }], [{ ...random.pick(batches)[1], value: null }]];
}
