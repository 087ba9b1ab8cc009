// npm run bench -- [NAME…] [--runs 3] [--readings 10000000] [--devices 100000] [--no-peers]
//                   [--command dist/bin/windrow.js]
import { availableParallelism, cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { age } from './age.ts';
import { alerts } from './alerts.ts';
import { cereal } from './cereal.ts';
import { cpu } from './cpu.ts';
import { daily } from './daily.ts';
import { disk } from './disk.ts';
import { edits } from './edits.ts';
import { exportsBenchmark } from './exports.ts';
import { floods } from './floods.ts';
import { formulas, liveFormulas } from './formulas.ts';
import { forward, outage } from './forward.ts';
import { latency, posts } from './latency.ts';
import { lineProtocol } from './line-protocol.ts';
import type { Settings } from './measure.ts';
import { overview } from './overview.ts';
import { pagedFleet, pageQueries } from './pages.ts';
import { postgres } from './postgres.ts';
import { reads } from './reads/compare.ts';
import { bundles, writeUnits } from './sizes.ts';
import { trends } from './trends.ts';
import { aggregator, catchUp, live } from './windows.ts';
import { years } from './years.ts';

const BENCHMARKS: Record<string, (settings: Settings) => Promise<void>> = {
  live,
  catchUp,
  aggregator,
  daily,
  age,
  disk,
  years,
  postgres,
  cereal,
  latency,
  posts,
  lineProtocol,
  floods,
  forward,
  outage,
  exports: exportsBenchmark,
  edits,
  alerts,
  formulas,
  liveFormulas,
  pagedFleet,
  pageQueries,
  overview,
  reads,
  trends,
  cpu,
  writeUnits,
  bundles,
};

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    runs: { type: 'string', default: '3' },
    readings: { type: 'string', default: '10000000' },
    devices: { type: 'string', default: '100000' },
    command: { type: 'string', default: 'dist/bin/windrow.js' },
    'no-peers': { type: 'boolean', default: false },
  },
});
const unknown = positionals.find((name) => !Object.hasOwn(BENCHMARKS, name));
if (unknown) throw new Error(`There is no benchmark "${unknown}", only ${Object.keys(BENCHMARKS).join(', ')}.`);

const settings = {
  runs: Number(values.runs),
  readings: Number(values.readings),
  devices: Number(values.devices),
  peers: !values['no-peers'],
  command: values.command,
};
console.log(
  `${availableParallelism()} cores of ${cpus()[0]?.model}, Node ${process.version}, medians of ${settings.runs} runs`,
);
for (const name of positionals.length > 0 ? positionals : Object.keys(BENCHMARKS)) await BENCHMARKS[name]!(settings);
