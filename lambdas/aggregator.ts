// Consumes the readings stream: merges readings into the state, publishes windows, works out formulas and judges alerts.
import { QueuedAlerter } from '../lib/aws/alerter.ts';
import { config, count, logger, resources, streamHandler } from '../lib/aws/lambda.ts';
import { S3Store } from '../lib/aws/objects.ts';
import { SqsQueue } from '../lib/aws/queue.ts';
import { KinesisStream } from '../lib/aws/stream.ts';
import { DynamoTable } from '../lib/aws/table.ts';
import { systemHost } from '../lib/core/host.ts';
import { lostStateCheck } from '../lib/jobs/rebuild/lost-state.ts';
import { layoutNotice, Memory, readGenerations } from '../lib/state/index.ts';
import { aggregate } from '../lib/streams/aggregate.ts';

const table = new DynamoTable(resources.table);
const ports = {
  config,
  host: systemHost,
  table,
  pages: new S3Store(resources.pagesBucket),
  lake: new S3Store(resources.lakeBucket),
  readings: new KinesisStream(resources.readingsStream),
  results: new KinesisStream(resources.resultsStream),
  alerter: new QueuedAlerter({ table, host: systemHost }, new SqsQueue(resources.alerterQueueUrl)),
  memory: new Memory(),
};
const checkState = lostStateCheck(ports);
let isFirst = true;

async function warnOfLayout(): Promise<void> {
  const notice = layoutNotice(await readGenerations(ports), ports);
  if (notice) logger.warn('The layout is not the configured one', { notice });
  isFirst = false;
}

export const handler = streamHandler(async (records) => {
  await checkState();
  if (isFirst) await warnOfLayout();
  const counts = await aggregate(ports, records);
  count({ Readings: counts.readings, Duplicates: counts.duplicates, Corrections: counts.corrections });
  return counts;
});
