// What `windrow cost` says about the state's layout.
import type { Config } from '../core/config/config.ts';
import { formatDuration, HOUR, SECOND } from '../core/time/time.ts';
import type { Estimate, Usage } from '../cost/estimate.ts';
import type { Traffic } from '../cost/sample.ts';
import { counted, tell } from './terminal.ts';

export const dollars = (amount: number): string =>
  amount.toLocaleString('en-US', { style: 'currency', currency: 'USD' });

const bothBills = ({ total, thirdYear }: Estimate): string =>
  `${dollars(total)} for the first month, and ${dollars(thirdYear)} for the third year`;

/** The bill with some settings changed. Undefined if a device sends too much to be sampled that way. */
export type Variation = (config: Partial<Config>, usage?: Partial<Usage>) => Promise<Estimate | undefined>;

/** A batching window that lets a page gather its devices' readings, and still keeps the averages live. */
const FLEET_WINDOW = 10 * SECOND;
/** Moving is not worth the slower updates unless the pages cost less than this share of the table. */
const WORTH_MOVING = 0.8;
/** Each delivery rewrites a device's whole hour, which for this many readings is over a megabyte. */
const MOST_READINGS_AN_HOUR = 100_000;

/** A shard has one aggregator at a time, which cannot work for more than a second in each second. */
const fallsBehind = ({ state }: Estimate): boolean => state.seconds > state.shards.priced;

export async function adviseOnPages(settings: Config, own: Estimate, pages: number, vary: Variation): Promise<void> {
  const shards = own.state.shards.priced;
  if (settings.state.pages === undefined)
    tell(`The estimate is for ${counted(pages, 'page')}: set state.pages to ${pages}.`);
  if (fallsBehind(own)) tell(`With ${counted(pages, 'page')}, the aggregator could not keep up with this traffic.`);
  if (shards === 1) return;
  if (pages % shards !== 0) tell(`Shards compete for pages, since state.pages is not a multiple of ${shards}.`);
  const scattered = (await vary({ state: { layout: 'pages', pages } }, { otherKeys: true }))!;
  const outcome = fallsBehind(scattered)
    ? 'the aggregator could not keep up'
    : `it would be ${dollars(scattered.total)}, with a delivery every ${Math.round(shards / scattered.state.invocations)} s`;
  tell(`The estimate takes each record's partition key to be SITE/DEVICE. With other keys, ${outcome}.`);
}

/** Compares the table layout with the paged one. The pages get a batching window, since they are dear without one. */
export async function adviseOnLayout(
  settings: Config,
  traffic: Traffic,
  own: Estimate,
  vary: Variation,
): Promise<void> {
  const isPaged = settings.state.layout === 'pages';
  if (!isPaged && (traffic.metrics * HOUR) / traffic.interval > MOST_READINGS_AN_HOUR) {
    tell('Devices that send this much do not suit pages. The table layout is recommended.');
    return;
  }
  const aws = { ...settings.aws, batchingWindow: Math.max(settings.aws.batchingWindow, FLEET_WINDOW) };
  const isAsConfigured = isPaged && aws.batchingWindow === settings.aws.batchingWindow;
  const table = isPaged ? await vary({ state: { layout: 'table' } }) : own;
  const paged = isAsConfigured ? own : await vary({ state: isPaged ? settings.state : { layout: 'pages' }, aws });
  if (!table || !paged) return;
  const { pages, shards } = paged.state;
  const setting = `"state": {"layout": "pages", "pages": ${pages}}, ${counted(shards.priced, 'shard')} for readings and an aws.batchingWindow of "${formatDuration(aws.batchingWindow)}"`;
  if (!isAsConfigured) tell(`The paged layout, with ${setting}, would cost ${bothBills(paged)}.`);
  if (isPaged) tell(`The table layout would cost ${bothBills(table)}.`);
  const isWorthIt = paged.total < WORTH_MOVING * table.total && !fallsBehind(paged);
  tell(`The ${isWorthIt ? 'paged' : 'table'} layout is recommended.`);
}
