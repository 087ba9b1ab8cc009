// What `windrow daily` says of retention. The server says which days are due, and SQL counts the readings in them.
import type { Transport } from '../client/transport.ts';
import { collect } from '../core/collections.ts';
import { quote } from '../core/errors.ts';
import type { Cell } from '../core/ports.ts';
import { sqlText } from '../core/text/sql-dialects.ts';
import type { Outlook, SiteOutlook } from '../core/wire/retention.ts';
import { Output } from './output.ts';
import { counted, print, tell, warn } from './terminal.ts';

const COLUMNS = ['site', 'kept_for', 'first_day', 'last_day', 'readings', 'expires'];

/** By site, the first and last day and the number of readings within some days. One that is not compacted yet may count twice. */
async function* readingsBetween(
  api: Transport,
  { sites }: Outlook,
  { site }: SiteOutlook,
  from: string | null,
  before: string | null,
): AsyncGenerator<Cell[]> {
  if (before === null || before <= (from ?? '')) return;
  const others = sites.flatMap((each) => (each.site === null ? [] : `site <> ${sqlText(each.site)}`));
  const conditions = [`day >= ${sqlText(from ?? '')}`, `day < ${sqlText(before)}`, 'value IS NOT NULL'];
  const where = [...conditions, ...(site === null ? others : [`site = ${sqlText(site)}`])].join(' AND ');
  const versions = ['compacted_readings', 'incoming_readings'].map(
    (table) => `SELECT site, day FROM ${table} WHERE ${where}`,
  );
  const sql = `SELECT site, min(day), max(day), count(*) FROM (${versions.join(' UNION ALL ')}) AS due GROUP BY site ORDER BY site`;
  for await (const { rows } of api.queryPages('/v1/sql', { query: sql })) yield* rows;
}

/** A wrong clock or a misspelt site can be put right while retention still waits. */
async function warnOfDoubts(api: Transport, { sites, unbelievedDays }: Outlook): Promise<void> {
  if (unbelievedDays > 0) {
    const gap = `the last daily jobs had gaps of ${counted(unbelievedDays, 'day')}, which retention counts only after a week of jobs`;
    warn(`${gap}. If the clock has jumped, set it right before then.`);
  }
  const named = sites.flatMap(({ site }) => site ?? []);
  if (named.length === 0) return;
  // A state that needs a rebuild lists nothing, and the caller has said so.
  const known = await collect(api.pages<{ site: string }>('/v1/sites')).catch(() => undefined);
  for (const name of named.filter((each) => known?.every(({ site }) => site !== each)))
    warn(`${quote(name)} has a retention of its own, but no site of that name has readings.`);
}

export async function previewExpiry(api: Transport): Promise<void> {
  const outlook = await api.request<Outlook>('GET', '/v1/retention');
  const { sites, obstacle } = outlook;
  const rows: Cell[][] = [];
  for (const each of sites) {
    const { keptFor, expiredBefore, nextBefore, dueBefore, daysToWait } = each;
    const later = obstacle || daysToWait === null ? 'later' : `within ${counted(daysToWait, 'day')}`;
    for (const [from, before, when] of [
      [expiredBefore, nextBefore, 'with the next job'],
      [nextBefore, dueBefore, later],
    ] as const) {
      for await (const [site = null, ...figures] of readingsBetween(api, outlook, each, from, before))
        rows.push([site, keptFor, ...figures, when]);
    }
  }
  await new Output('table', COLUMNS).rows(rows);
  if (rows.length > 0) tell('Their hourly summaries, batches and estimates stay. Nothing was changed.');
  else if (sites.some(({ dueBefore }) => dueBefore !== null)) tell('No reading is due to expire.');
  else tell('No reading expires, since the configuration keeps them for ever.');
  if (obstacle && rows.length > 0) tell(`Nothing expires while ${obstacle}.`);
  await warnOfDoubts(api, outlook);
  for (const { of, dueBefore, files, nextFiles } of outlook.records) {
    const what = `${counted(files, 'file')} of ${of === 'changes' ? "the log's values" : 'rejected records'}`;
    await print(`From before ${dueBefore}: ${what}, of which the next job deletes ${nextFiles}.\n`);
  }
}

/** Says after a daily job what it has expired, or that a retention is still waiting. */
export async function tellOfExpiry(api: Transport, hasExpired: boolean): Promise<void> {
  const outlook = await api.request<Outlook>('GET', '/v1/retention');
  const { sites, obstacle, unbelievedDays } = outlook;
  for (const { site, keptFor, expiredBefore, daysToWait } of sites) {
    const place = site === null ? '' : ` at ${quote(site)}`;
    if (hasExpired && expiredBefore) tell(`The readings${place} from before ${expiredBefore} have expired.`);
    // A day always waits for the next job, so only a longer wait is news.
    if (obstacle || unbelievedDays > 0 || (daysToWait ?? 0) < 2) continue;
    const wait = `The retention of ${keptFor}${place} takes effect within ${counted(daysToWait!, 'day')}`;
    tell(`${wait}, if the daily job runs each day. "windrow daily --dry-run" says what will go.`);
  }
  if (obstacle) tell(`Nothing expires while ${obstacle}.`);
  await warnOfDoubts(api, outlook);
}
