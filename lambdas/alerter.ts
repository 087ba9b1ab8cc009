// Consumes the alerter's queue: looks for silent devices, publishes changed alerts, and delivers their notices.
import type { SQSEvent } from 'aws-lambda';
import { attendToAlerts, attendToSilences } from '../lib/alerts/alerter.ts';
import { channelNames, deliver } from '../lib/alerts/channels.ts';
import { courierFor } from '../lib/alerts/courier.ts';
import { attendToEstimates } from '../lib/alerts/estimates.ts';
import { answerWakes } from '../lib/aws/alerter.ts';
import { config, logger, resources } from '../lib/aws/lambda.ts';
import { S3Store } from '../lib/aws/objects.ts';
import { AwsOutlets } from '../lib/aws/outlets.ts';
import { SqsQueue } from '../lib/aws/queue.ts';
import { KinesisStream } from '../lib/aws/stream.ts';
import { DynamoTable } from '../lib/aws/table.ts';
import { systemHost } from '../lib/core/host.ts';
import type { Alerter } from '../lib/core/ports.ts';
import { withSettings } from '../lib/setup/settings.ts';

const queue = new SqsQueue(resources.alerterQueueUrl);
const shared = {
  config,
  host: systemHost,
  table: new DynamoTable(resources.table),
  pages: new S3Store(resources.pagesBucket),
  lake: new S3Store(resources.lakeBucket),
  readings: new KinesisStream(resources.readingsStream),
  results: new KinesisStream(resources.resultsStream),
  courier: courierFor({ config, host: systemHost }, new AwsOutlets()),
};

async function round(alerter: Alerter): Promise<void> {
  const ports = await withSettings({ ...shared, alerter });
  const deliverTo = async (channel: string): Promise<void> => {
    const failure = await deliver(ports, channel);
    if (failure) logger.warn('A channel is failing', { channel, failure: failure.error });
  };
  // No step's failure stops the others. It fails the message afterwards, which brings the round back.
  const outcomes = [
    ...(await Promise.allSettled([attendToSilences(ports)])),
    ...(await Promise.allSettled([attendToAlerts(ports)])),
    ...(await Promise.allSettled([...channelNames(config).map(deliverTo), attendToEstimates(ports)])),
  ];
  for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
}

export function handler({ Records }: SQSEvent): Promise<void> {
  const messages = Records.map(({ body, attributes }) => ({
    body,
    attempt: Number(attributes?.ApproximateReceiveCount ?? 1),
  }));
  return answerWakes(shared, queue, messages, round);
}
