// The rows of estimates, the same over HTTP, on a socket and in the CLI. docs/estimates.md gives the method.
import * as z from 'zod';

/** The first three grade an estimate. The others say why there is none. */
const VERDICTS = [
  'sensors-help',
  'no-gain-from-sensors',
  'no-better-than-last-sample',
  'too-few-samples',
  'too-frequent-samples',
  'stale-sensors',
  'unfamiliar-sensors',
] as const;
export type Verdict = (typeof VERDICTS)[number];

const time = z.iso.datetime();
const figure = z.number().nullable();
const series = { site: z.string(), device: z.string(), sample_metric: z.string() };

const gradedSchema = z.object({
  estimate: figure,
  low: figure,
  high: figure,
  error: figure.describe('The root mean square error of the estimates of up to 100 earlier samples.'),
  last_sample_error: figure.describe('The same, had each sample been taken to equal the one before.'),
  no_sensors_error: figure.describe('The same, for a model of the earlier samples alone.'),
  verdict: z.enum(VERDICTS),
});
/** An estimate with its range and its grade. */
export type Graded = z.infer<typeof gradedSchema>;

export const estimateSchema = z.object({
  ...series,
  sample_time: time,
  sample_value: z.number(),
  ...gradedSchema.shape,
});
/**
 * What would have been said of a lab sample just before its result, from nothing later.
 *
 * - `estimate`, `low`, `high`: the range should hold nine samples in ten. They are null if there is no estimate.
 * - `error`: the root mean square error of the estimates of up to 100 earlier samples. `last_sample_error` is that of
 *   repeating the sample before, and `no_sensors_error` that of a model of the samples alone.
 * - `verdict`: whether the estimates have done better than those two, or else why there is no estimate.
 */
export type Estimate = z.infer<typeof estimateSchema>;

const effectSchema = z.object({
  metric: z.string(),
  slope: z
    .number()
    .describe("The estimate's change for one unit more of the sensor. A counter's unit is its increase in an hour."),
  swing: z.number().describe("The sensor's standard deviation from batch to batch."),
});
export type Effect = z.infer<typeof effectSchema>;

export const presentEstimateSchema = z.object({
  ...series,
  time: time.describe("The time that it stands for: that of the device's latest reading."),
  last_sample_time: time,
  last_sample_value: z.number(),
  ...gradedSchema.shape,
  effects: z.array(effectSchema).describe('Strongest first. Empty unless the sensors have been seen to help.'),
});
/**
 * What the lab would find in a sample taken at `time`, which is that of the device's latest reading. The figures and
 * the `verdict` are those of an {@link Estimate}.
 *
 * `effects` lists how the estimate moves with each sensor while the others stay as they are, strongest first: by `slope`
 * for each unit, where the sensor usually varies by `swing`. It is empty unless the sensors have been seen to help.
 * These are associations, and need not be causes.
 */
export type PresentEstimate = z.infer<typeof presentEstimateSchema>;

/** Each verdict as a sentence. */
export const VERDICT_TEXTS: Readonly<Record<Verdict, string>> = {
  'sensors-help': 'The sensors make it better than an estimate from the samples alone.',
  'no-gain-from-sensors': 'It beats the last sample, but the sensors bring no clear gain.',
  'no-better-than-last-sample': 'It is no better than the last sample.',
  'too-few-samples': 'It takes about 20 samples, with sensor readings before each.',
  'too-frequent-samples': 'The samples come more than once a minute.',
  'stale-sensors': 'The sensors have sent nothing recent.',
  'unfamiliar-sensors': 'A sensor is far outside all that the model has seen.',
};
