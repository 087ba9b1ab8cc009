// The key and content of what AWS writes to the bucket of failures, as its guides describe them.
import { randomUUID } from 'node:crypto';
import { iso } from '../helpers/reference.ts';
import { kinesisEvent } from './handlers.ts';

const json = (content) => Buffer.from(JSON.stringify(content));

export const failedBatch = (functionName: string, arrivedAt: number, message: object) =>
  [
    `aws/lambda/mapping/shardId-000000000000/${iso(arrivedAt)}-${randomUUID()}`,
    json({
      requestContext: {
        functionArn: `arn:aws:lambda:us-east-1:000000000000:function:${functionName}`,
        condition: 'RecordAgeExceeded',
      },
      timestamp: iso(arrivedAt),
      payload: JSON.stringify(kinesisEvent([{ data: json(message), arrivedAt, sequence: '1'.repeat(56) }])),
    }),
  ] as const;

export const failedMqttMessage = (receivedAt: number, message: object) =>
  [
    `mqtt/${receivedAt}-${randomUUID()}`,
    json({
      topic: 'plant/oven/readings',
      clientId: 'oven',
      base64OriginalPayload: json(message).toString('base64'),
      failures: [{ failedAction: 'KinesisAction', errorMessage: 'Rate exceeded for shard' }],
    }),
  ] as const;
