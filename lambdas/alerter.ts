// Consumes the alerter's queue: looks for silent devices, publishes changed alerts, and delivers their notices.
import type { SQSEvent } from 'aws-lambda';
import { attendToAlerts, attendToSilences } from '../lib/alerts/alerter.ts';
import { channelNames, deliver } from '../lib/alerts/channels.ts';
import { courierFor } from '../lib/alerts/courier.ts';
import { QueuedAlerter, wakeSchema } from '../lib/aws/alerter.ts';
import { config, logger, resources } from '../lib/aws/lambda.ts';
import { S3Store } from '../lib/aws/objects.ts';
import { AwsOutlets } from '../lib/aws/outlets.ts';
import { SqsQueue } from '../lib/aws/queue.ts';
import { KinesisStream } from '../lib/aws/stream.ts';
import { DynamoTable } from '../lib/aws/table.ts';
import { validate } from '../lib/core/errors.ts';
import { systemHost } from '../lib/core/host.ts';

const queue = new SqsQueue(resources.alerterQueueUrl);
const shared = {
  config,
  host: systemHost,
  table: new DynamoTable(resources.table),
  pages: new S3Store(resources.pagesBucket),
  readings: new KinesisStream(resources.readingsStream),
  results: new KinesisStream(resources.resultsStream),
  courier: courierFor({ config, host: systemHost }, new AwsOutlets()),
};

export async function handler({ Records }: SQSEvent): Promise<void> {
  const times = Records.map(({ body }) => validate(wakeSchema, JSON.parse(body), 'message').at);
  const ports = { ...shared, alerter: new QueuedAlerter(shared, queue, Math.max(...times)) };
  const deliverTo = async (channel: string): Promise<void> => {
    const failure = await deliver(ports, channel);
    if (failure !== undefined) logger.warn('A channel is failing', { channel, failure });
  };
  // No step's failure stops the others. It fails the message afterwards, which brings the round back.
  const outcomes = [
    ...(await Promise.allSettled([attendToSilences(ports)])),
    ...(await Promise.allSettled([attendToAlerts(ports)])),
    ...(await Promise.allSettled(channelNames(config).map(deliverTo))),
  ];
  for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
}
