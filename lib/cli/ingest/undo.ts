// What `windrow ingest --undo` does: has the server delete the stored readings that are still as the files give them.

import { join } from 'node:path';
import { newKey } from '../../client/edits.ts';
import { entry } from '../../core/collections.ts';
import { DELETED } from '../../core/readings/deletions.ts';
import { type DeviceId, deviceKey } from '../../core/readings/names.ts';
import type { Value } from '../../core/readings/series.ts';
import type { Edit } from '../../core/wire/edits.ts';
import { lastValues, sorted } from '../../input/files/sorter.ts';
import { beginBulkWork } from '../bulk-work.ts';
import { deletePlanned, planEdit, SAFE_TO_REPEAT } from '../edits/carry-out.ts';
import { formerRows } from '../edits/reversal.ts';
import type { ConsentOptions } from '../options.ts';
import { type Target, usingTarget } from '../target.ts';
import { counted, tell } from '../terminal.ts';
import { Input, openSources } from './input.ts';
import { printReadings } from './preview.ts';
import type { IngestOptions } from './send-files.ts';

/** A character takes at most six bytes in JSON, and a number with its time 40, so a request stays within its limit. */
const REQUEST_BYTES = 3 * 2 ** 20;

type Uploaded = DeviceId & { metric: string; times: number[]; values: Value[] };

export async function undoIngest(paths: readonly string[], options: IngestOptions & ConsentOptions): Promise<void> {
  const scratch = beginBulkWork(SAFE_TO_REPEAT);
  const sources = await openSources(paths, scratch);
  const input = new Input();

  async function plan({ api, config }: Target): Promise<Edit> {
    // The upload may be older than the rules that would now keep its values out, or stop it.
    const chunks = input.read(
      sources,
      { ...options, lastWins: true },
      { ...config, metrics: config.metrics?.map((rule) => ({ ...rule, range: undefined })), earliest: undefined },
    );
    const request = { action: 'retract', id: newKey(), note: options.note } as const;
    const waiting = { series: new Map<string, Uploaded>(), bytes: 0, part: 0 };
    const send = (more: boolean): Promise<Edit> => {
      const series = [...waiting.series.values()];
      waiting.series.clear();
      waiting.bytes = 0;
      return planEdit(api, { ...request, series, more, part: waiting.part++ });
    };
    for await (const rows of lastValues(sorted(chunks, 'device', scratch))) {
      for (const { site, device, time, metrics, values } of rows) {
        for (const [index, value] of values.entries()) {
          if (value === DELETED) continue;
          const metric = metrics[index]!;
          const series = entry(waiting.series, `${deviceKey({ site, device })}\0${metric}`, (key) => {
            waiting.bytes += 6 * key.length + 60;
            return { site, device, metric, times: [], values: [] };
          });
          series.times.push(time);
          series.values.push(value);
          waiting.bytes += 40 + (typeof value === 'string' ? 6 * value.length : 0);
          if (waiting.bytes > REQUEST_BYTES) await send(true);
        }
      }
    }
    return send(false);
  }

  const remarksOn = ({ plan: { differing, absent } }: Edit): string[] =>
    [
      differing > 0 && `Left alone: ${counted(differing, 'reading')} with another value than the upload's.`,
      absent > 0 &&
        `Not stored: ${counted(absent, 'reading')} of the upload. Are the flags and the time zone as they were then?`,
      input.deletions > 0 && `Not taken back: ${counted(input.deletions, 'deletion')} in the upload.`,
      'An undo does not bring back values that the upload replaced. "windrow changes undo" does.',
    ].filter((remark) => remark !== false);

  async function run(target: Target): Promise<void> {
    const edit = await plan(target);
    const remarks = remarksOn(edit);
    if (!options.dryRun) return deletePlanned(target, edit, { command: 'undo', remarks, yes: options.yes });
    const rows = lastValues(sorted(formerRows(target.api, edit.id), 'device', join(scratch, 'planned')));
    const count = await printReadings(rows, options.format, target.config);
    remarks.forEach(tell);
    tell(`Found ${counted(count, 'reading')} to delete, and changed nothing.`);
  }

  await usingTarget(options, run, options.dryRun ? 'read' : 'edit');
}
