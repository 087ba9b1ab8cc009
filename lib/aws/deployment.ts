// What the construct tells its functions and the CLI. It imports neither the CDK nor the SDK, since both sides use it.
import * as z from 'zod';

export const RESOURCES_VARIABLE = 'WINDROW_RESOURCES';
/** A file beside each function's code, since a configuration can outgrow Lambda's 4 KB of environment variables. */
export const CONFIG_FILE = 'config.json';
/** How many times a job's message is tried, and how far apart. The gap exceeds the function's 10-minute timeout. */
export const JOB_ATTEMPTS = { most: 5, minutesApart: 12 } as const;
export const SOCKET_STAGE = 'live';
/** The prefix in the failures bucket for messages that the MQTT rule could not put on the stream. */
export const MQTT_FAILURES = 'mqtt/';

export const METRIC_NAMESPACE = 'Windrow';
export type MetricName = 'Readings' | 'Duplicates' | 'Corrections' | 'Rejected' | 'DailyJobsDone';

/** The attribute names of the table's items. They are short because every write is billed for them too. */
export const ATTRIBUTES = { partition: 'pk', sort: 'sk', version: 'v', data: 'd', expiry: 'ttl' } as const;

export const resourcesSchema = z.object({
  /** The value of the metrics' one dimension, `service`. */
  name: z.string(),
  readingsStream: z.string(),
  resultsStream: z.string(),
  table: z.string(),
  /** A deployment of version 0.1 has none, and no paged state either. */
  pagesBucket: z.string().default(''),
  lakeBucket: z.string(),
  queueUrl: z.string(),
  /** A deployment of version 0.2 or earlier has none, and no alerts either. */
  alerterQueueUrl: z.string().default(''),
  database: z.string(),
  workgroup: z.string(),
  socketUrl: z.string(),
  timestream: z.object({ database: z.string(), table: z.string() }).optional(),
});
export type Resources = z.infer<typeof resourcesSchema>;

/** The suffix of the key of the stack output that `--stack` reads. */
export const DESCRIPTION_OUTPUT = 'ForTheCli';
export const DESCRIPTION_FORMAT = 1;

export const descriptionSchema = resourcesSchema.extend({
  format: z.int(),
  config: z.object({ bucket: z.string(), key: z.string() }),
  failuresBucket: z.string(),
  deadLetterQueueUrl: z.string(),
  /** The deployed name of each function that reads a stream, by its `LambdaName`, such as `aggregator`. */
  consumers: z.record(z.string(), z.string()),
});
export type Description = z.infer<typeof descriptionSchema>;
