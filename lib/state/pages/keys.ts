// Which page a device is on, and the keys of a page's objects.
//
//   FOLDER/PAGE/2024-06-05T10   for each device, the panes of that UTC hour: see hour-record.ts
//   FOLDER/PAGE/latest          for each device, its latest values: see latest-record.ts
//
// Each generation has its own folder, and pages are numbered from 0. page-object.ts has the layout of both objects.

import { hash } from 'node:crypto';
import { type DeviceId, partitionKey } from '../../core/readings/names.ts';
import { formatTime } from '../../core/time/time.ts';
import type { Paging, StateContext } from '../state.ts';

export interface PagedContext extends StateContext {
  readonly paging: Paging;
}

/**
 * From 0 up to 1: where the MD5 of a device's partition key lies among all hashes. Kinesis gives each shard a range of
 * these, and so do pages, so that a page has one writer. Stored keys depend on it, so it must never change.
 */
export function hashPosition(id: DeviceId): number {
  return Number.parseInt(hash('md5', partitionKey(id)).slice(0, 8), 16) / 2 ** 32;
}

export function pageOf({ paging }: PagedContext, id: DeviceId): number {
  return Math.floor(hashPosition(id) * paging.pages);
}

export function pagePrefix({ paging }: PagedContext, page: number): string {
  return `${paging.folder}/${page}/`;
}

export function latestKey(context: PagedContext, page: number): string {
  return `${pagePrefix(context, page)}latest`;
}

export function hourKey(context: PagedContext, page: number, hour: number): string {
  return pagePrefix(context, page) + formatTime(hour).slice(0, 'YYYY-MM-DDTHH'.length);
}

export function isLatestKey(key: string): boolean {
  return key.endsWith('/latest');
}
