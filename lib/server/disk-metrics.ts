import type { Disk } from '../core/wire/disk.ts';
import type { Metric } from './prometheus.ts';

/** A figure that is not known yet is left out, since a zero would be believed. */
export function diskMetrics({ freeBytes, used, growth }: Disk): Metric[] {
  const gauge = (name: string, help: string, value: Metric['value'] | undefined, label?: string): Metric[] =>
    value === undefined ? [] : [{ name, type: 'gauge', help, label, value }];
  return [
    ...gauge('windrow_disk_used_bytes', 'What the data folder takes, measured hourly.', used?.bytes, 'part'),
    ...gauge('windrow_disk_free_bytes', "What the data folder's volume has left.", freeBytes),
    ...gauge('windrow_disk_daily_growth_bytes', "A day's growth, over the last week at most.", growth?.bytesPerDay),
  ];
}
