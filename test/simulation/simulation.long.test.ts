import { readFileSync, rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { expect, onTestFinished, test } from 'vitest';
import { simulate } from './simulate.ts';

test.each([
  [0, 'table'],
  [100, 'pages'],
])(
  'a hundred schedules from seed %i in the layout %s keep the promise, and meet faults of every kind',
  { timeout: 900_000 },
  async (first, layout) => {
    const met = new Set();
    for (let seed = first; seed < first + 100; seed++)
      for (const event of Object.keys((await simulate(seed, layout)).tally)) met.add(event);
    expect([...met]).toEqual(
      expect.arrayContaining([
        'crash before a call',
        'crash after a call',
        'timeout after success',
        'write that landed, reported as lost',
        'throttling',
        'unprocessed keys',
        'partial PutRecords',
        'short pages',
        'producer duplicates',
        'shard split',
        'repeated delivery',
        'bisected delivery',
        'redrive',
        'two daily jobs at once',
        'a week passes',
        'clock jumps ahead',
        'clock jumps back',
        'range changed',
        'zone changed',
        'rebuild',
        'rebuild finished',
        'rebuild failed',
        'rebuild while the archiver lags',
        'damaged file',
        'deletion',
        'tied deletion',
        'alert withdrawn',
        'receiver down',
        'waiting notice muted',
        'estimates made',
        'roll-ups read',
        'alerts on estimates',
        'formulas changed',
        'results calculated',
        'edit made: move',
        'edit made: undo',
        'edit of several parts',
        'laptop closed during an edit',
        'readings expired',
        'late reading rejected',
        'site forgotten',
        'job killed at expire task',
        ...(layout === 'pages' ? ['rebuild from pages to pages', 'rebuild from pages to table'] : []),
      ]),
    );
  },
);

test.each(['table', 'pages'])(
  'a rebuild in the layout %s keeps the promise if the archiver stopped long before',
  async (layout) => {
    const met = [];
    for (let seed = 0; seed < 25; seed++) met.push(...Object.keys((await simulate(seed, layout, true)).tally));
    expect(met).toContain('rebuild while the archiver lags');
  },
);

/** The simulation, built on a source in which one safeguard is taken out. */
async function mutant(file: string, safeguard: string, replacement: string) {
  const path = (relative) => fileURLToPath(new URL(relative, import.meta.url));
  const target = path(`../../${file}`);
  const source = readFileSync(target, 'utf8');
  expect(source).toContain(safeguard);
  const outfile = path(`../../node_modules/.cache/mutant-${crypto.randomUUID()}.mjs`);
  onTestFinished(() => rmSync(outfile));
  const setup = ({ onLoad }) =>
    onLoad({ filter: /\.ts$/ }, (loaded) =>
      loaded.path === target ? { contents: source.replace(safeguard, replacement), loader: 'ts' } : undefined,
    );
  await build({
    entryPoints: [path('simulate.ts')],
    outfile,
    bundle: true,
    format: 'esm',
    packages: 'external',
    platform: 'node',
    plugins: [{ name: 'mutate', setup }],
  });
  return (await import(outfile)).simulate;
}

/** By file, the seeds that are known to catch its mutants. They only save time: if they stop doing so, the others are tried. */
const TRY_FIRST = {
  'lib/alerts/bundles.ts': 223,
  'lib/alerts/silences.ts': 9,
  'lib/alerts/watch.ts': 16,
  'lib/formulas/live/calculator.ts': 45,
  'lib/jobs/daily/compact.ts': 20,
  'lib/jobs/daily/estimate-bases.ts': 104,
  'lib/jobs/rebuild/sequence.ts': 21,
  'lib/jobs/repair/sequence.ts': 16,
  'lib/lake/compacted-files.ts': 9,
  'lib/state/device/affected.ts': 10,
  'lib/state/device/frontier.ts': 14,
  'lib/state/pages/merge-page.ts': 28,
  'lib/state/roll-ups/coverage.ts': [226, 362],
  'lib/state/stored-readings.ts': 7,
  'lib/streams/config-timeline.ts': 14,
};

test.each([
  [
    "the pane's version condition",
    'lib/state/device/write-panes.ts',
    'const version = (item?.version ?? 0) + 1',
    'const version = ((await items.heads([start], segment))[0]?.version ?? 0) + 1',
  ],
  ['deduplication', 'lib/core/readings/series.ts', 'stored.times[kept] === time', 'false'],
  [
    'republishing what a retry leaves unchanged',
    'lib/streams/aggregate.ts',
    'await outbox.flush();',
    'if (counts.duplicates === 0) await outbox.flush();',
  ],
  [
    "the daily job's check of what it built on",
    'lib/jobs/daily/compact.ts',
    'current.compacted[day]?.run === base',
    'true',
  ],
  [
    'making the estimates of later days again when a day changes',
    'lib/jobs/daily/estimate-bases.ts',
    'upTo(Date.parse(since ?? dayBefore(day, REACH.age)))',
    'upTo(Date.parse(day))',
  ],
  [
    "a rebuild's copy of what the archiver has yet to write",
    'lib/jobs/rebuild/sequence.ts',
    'lakeIsComplete ? [] : inState',
    '[]',
  ],
  [
    'writing new readings to the generation that a rebuild fills',
    'lib/state/merge.ts',
    'await commitToNext(ports, after, devices);',
    '',
  ],
  ["a repair's refill from the state", 'lib/jobs/repair/sequence.ts', 'await addIncoming(', 'void ('],
  ['keeping deletions at compaction', 'lib/lake/compacted-files.ts', '? onlyDeletions :', '? () => [] :'],
  ['keeping deletions in a rebuild or repair', 'lib/state/stored-readings.ts', 'true, withDeletions: true', 'true'],
  [
    'distrust of an offer that a deletion may have beaten',
    'lib/state/device/offer-latest.ts',
    'entry.time <= (stored?.deletedUpTo ?? -1)',
    'false',
  ],
  ['publishing the window that follows a late reading', 'lib/state/device/affected.ts', 'gaps.length === 0', 'true'],
  [
    'writing the latest values even if they are unchanged, which tells a rival that its memory is stale',
    'lib/state/device/offer-latest.ts',
    'if (!(await device.items.putLatest(index, segment))) break;',
    'if (!isQuiet && !(await device.items.putLatest(index, segment))) break;',
  ],
  [
    "a frontier's condition on the latest values",
    'lib/state/device/frontier.ts',
    '? updates : undefined',
    '? updates : updates',
  ],
  [
    "a page's condition on its objects",
    'lib/state/pages/page-object.ts',
    'return this.#store.putIf(this.#key, Buffer.concat(pieces), this.#stored?.version);',
    'return this.#store.get(this.#key).then((now) => this.#store.putIf(this.#key, Buffer.concat(pieces), now?.version));',
  ],
  [
    "reading a page's hours again after a rival has written its latest values",
    'lib/state/pages/merge-page.ts',
    'isFirst ? first : await open()',
    'isFirst ? first : { ...(await open()), reader: first.reader }',
  ],
  [
    'judging a record by the configuration that was fixed for it',
    'lib/streams/config-timeline.ts',
    'arrivals.length === 0',
    'true',
  ],
  [
    "taking a late reading's hour out of the roll-ups",
    'lib/state/roll-ups/coverage.ts',
    'hours: shortened(subtractSpans(hours, spoilt)),',
    'hours,',
  ],
  [
    "taking a late reading's hour out of the roll-ups that are being made",
    'lib/state/roll-ups/coverage.ts',
    'shortened(subtractSpans(claim.hours, spoilt))',
    'claim.hours',
  ],
  ['forgetting a downtime that lies in the future', 'lib/alerts/silences.ts', 'Math.min(to, at)', 'to'],
  ['judging alerts again after a deletion', 'lib/alerts/watch.ts', 'values.includes(DELETED)', 'false'],
  [
    'finishing the notices of an alerter that died',
    'lib/alerts/bundles.ts',
    'if (last && last.changes.length > 0) await handOver(ports, last);',
    '',
  ],
  [
    'a ticket that orders the calculations',
    'lib/formulas/results.ts',
    "return (await tickets.update(ports, 'ticket', next))!;",
    'return RANK.first + 1;',
  ],
  [
    'working results out again unless their rows were new and in order',
    'lib/formulas/live/calculator.ts',
    'const isSettled = settled.has(readings);',
    'const isSettled = true;',
  ],
  [
    'sending again what came after a mark',
    'lib/jobs/removal/forget.ts',
    'if (records.length > 0) await ports.readings.put(records);',
    '',
  ],
  [
    'a day between closing and expiring',
    'lib/jobs/removal/cutoffs.ts',
    'mayExpire ? stillClosed : 0',
    'mayExpire ? wanted : 0',
  ],
  ["an edit's turn", 'lib/edits/steps.ts', 'await editAhead(ports, edit)', 'undefined'],
  ["an edit's order after the one that it has seen", 'lib/edits/write.ts', '(order?.sentAt ?? 0) + 1', '0'],
  ["an edit's wait for the stream", 'lib/edits/barrier.ts', 'seen.size >= markers', 'true'],
])('without %s, some schedule fails', async (_name, file, safeguard, replacement) => {
  const layout = file.includes('/pages/') ? 'pages' : 'table';
  const simulateMutant = await mutant(file, safeguard, replacement);
  let failure: Error | undefined;
  // Only every eighth seed has enough samples for estimates, only every sixth has formulas, every third edits,
  // and every seventh has removals.
  const able = { estimate: [0, 8], formulas: [3, 6], edits: [1, 3], removal: [4, 7] };
  const [first, step] = Object.entries(able).find(([name]) => file.includes(name))?.[1] ?? [0, 1];
  const seeds = Array.from({ length: 400 / step }, (_, index) => first + index * step);
  for (const seed of [TRY_FIRST[file] ?? [], seeds].flat())
    failure ??= await simulateMutant(seed, layout, file.includes('stored-readings')).then(
      () => undefined,
      (error) => error,
    );
  // It must fail by a wrong answer or a damaged state, and not because the mutant itself cannot run.
  expect(String(failure?.cause)).toMatch(/^AssertionError|is missing from the state table|The state lacks/);
});
