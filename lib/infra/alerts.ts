import { Duration } from 'aws-cdk-lib';
import type { Function as LambdaFunction } from 'aws-cdk-lib/aws-lambda';
import { SqsEventSource } from 'aws-cdk-lib/aws-lambda-event-sources';
import { Schedule, ScheduleExpression, ScheduleTargetInput } from 'aws-cdk-lib/aws-scheduler';
import { SqsSendMessage } from 'aws-cdk-lib/aws-scheduler-targets';
import { Queue } from 'aws-cdk-lib/aws-sqs';
import { Construct } from 'constructs';
import { secretsOf } from '../core/config/channels.ts';
import type { Config } from '../core/config/config.ts';
import { quote } from '../core/errors.ts';
import { allow, may, type Permission } from './access.ts';
import { acknowledge, SECURED_QUEUE } from './conventions.ts';
import { ALERTER_TIMEOUT } from './functions.ts';
import { mayReadSecret } from './secrets.ts';

/** The queue that wakes the alerter. It is not the jobs' queue, where a notice would wait behind a night's tasks. */
export class AlerterQueue extends Construct {
  readonly queue: Queue;
  readonly #toChannels: Permission[];

  constructor(scope: Construct, id: string, { channels = {} }: Config) {
    super(scope, id);
    this.#toChannels = Object.entries(channels).flatMap(([name, channel]) => [
      ...(channel.topic ? [may('sns', ['Publish'], channel.topic)] : []),
      ...secretsOf(channel).map((secret) => mayReadSecret(this, `channel ${quote(name)}`, secret)),
    ]);
    this.queue = new Queue(this, 'Queue', {
      ...SECURED_QUEUE,
      visibilityTimeout: ALERTER_TIMEOUT.plus(Duration.seconds(10)),
      retentionPeriod: Duration.days(14),
    });
    acknowledge(this.queue, 'SQS3', 'A message only starts a round, so there is nothing in it to keep.');
    // Without a message on the queue, nothing would ever look for silences again. A rate also fires on creation.
    new Schedule(this, 'Restart', {
      description: "Restarts Windrow's alerter if its queue is new or has been purged",
      schedule: ScheduleExpression.rate(Duration.days(1)),
      target: new SqsSendMessage(this.queue, { input: ScheduleTargetInput.fromObject({ at: 0 }) }),
    });
  }

  workedBy(lambda: LambdaFunction): void {
    // While one round waits for a receiver that does not answer, other rounds serve the other channels.
    lambda.addEventSource(new SqsEventSource(this.queue, { batchSize: 10, maxConcurrency: 10 }));
    if (this.#toChannels.length > 0) allow(lambda, this.#toChannels);
  }
}
