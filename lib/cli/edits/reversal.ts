// Fetches the values that an edit is about to replace, and saves them as messages that take it back.
import { open, rm } from 'node:fs/promises';
import { messageText } from '../../client/sending.ts';
import type { Transport } from '../../client/transport.ts';
import { chunk, entry, groupBy } from '../../core/collections.ts';
import { messageOf, WindrowError } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import { DELETED } from '../../core/readings/deletions.ts';
import { deviceKey } from '../../core/readings/names.ts';
import type { Row } from '../../core/readings/reading-set.ts';
import type { Value } from '../../core/readings/series.ts';
import { compactTime } from '../../core/time/time.ts';
import type { PlannedSeries } from '../../core/wire/edits.ts';
import { syncFolder } from '../../embedded/stores/disk.ts';

/** Small enough that a message with the longest names fits in a request. */
const METRICS_PER_MESSAGE = LIMITS.metricsPerMessage / 10;

/** A row holds values or deletions, since a message cannot have both. */
function rowsOf(ofDevice: readonly PlannedSeries[]): Row[] {
  const { site, device } = ofDevice[0]!;
  return chunk(ofDevice, METRICS_PER_MESSAGE).flatMap((some) => {
    const rows = new Map<number, Row & { metrics: string[]; values: Value[] }>();
    for (const { metric, times, before } of some) {
      times.forEach((time, index) => {
        const value = before[index] ?? DELETED;
        const row = entry(rows, value === DELETED ? time + 0.5 : time, () => ({
          site,
          device,
          time,
          metrics: [],
          values: [],
        }));
        row.metrics.push(metric);
        row.values.push(value);
      });
    }
    return [...rows.values()].sort((a, b) => a.time - b.time);
  });
}

/** What a planned edit expects to find, a page at a time. */
export async function* formerRows(api: Transport, id: string): AsyncGenerator<Row[]> {
  let cursor: string | undefined;
  do {
    const page = await api.request<{ series: PlannedSeries[]; next?: string }>('GET', '/v1/edits/plan', {
      query: { id, cursor },
    });
    yield [...groupBy(page.series, deviceKey).values()].flatMap(rowsOf);
    cursor = page.next;
  } while (cursor !== undefined);
}

/** Saves them in a new file of the current folder, and returns its name. */
export async function saveReversal(api: Transport, id: string, command: string): Promise<string> {
  const stem = `windrow-before-${command}-${compactTime(Date.now())}`;
  for (let attempt = 1; ; attempt++) {
    const name = `${stem}${attempt > 1 ? `-${attempt}` : ''}.jsonl`;
    try {
      const file = await open(name, 'wx');
      try {
        for await (const rows of formerRows(api, id))
          await file.appendFile(rows.map((row) => `${messageText(row)}\n`).join(''));
        await file.sync();
      } finally {
        await file.close();
      }
      await syncFolder('.');
      return name;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'EEXIST') continue;
      await rm(name, { force: true }).catch(() => undefined);
      const cause = `the readings cannot be saved in this folder (${messageOf(error)})`;
      throw new WindrowError('unavailable', `Nothing was changed, since ${cause}.`);
    }
  }
}
