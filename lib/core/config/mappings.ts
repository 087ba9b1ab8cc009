// These schemas must have no transforms: a parsed configuration is sent to clients as JSON, and parsed again.
import * as z from 'zod';
import { LIMITS } from '../limits.ts';
import { nameSchema } from '../readings/names.ts';
import { daySchema } from './schemas.ts';

const pathSchema = z.union(
  [
    z.string().regex(/^[^.]+(\.[^.]+)*$/, 'must be a field such as "payload.data"'),
    z.array(z.string()).min(1).max(LIMITS.nesting),
  ],
  'must be a field such as "payload.data", or a list of keys such as ["payload", "data"]',
);
export type Path = z.infer<typeof pathSchema>;

const firstOf = <Choice extends z.ZodType>(choice: Choice) => z.strictObject({ first: z.array(choice).min(1) });

const simpleNameSchema = z.union([
  pathSchema,
  z.strictObject({ fixed: nameSchema }),
  z.strictObject({ field: pathSchema, beforeLast: z.string().min(1) }),
  z.strictObject({ field: pathSchema, afterLast: z.string().min(1) }),
]);

const nameSourceSchema = z.union(
  [
    ...simpleNameSchema.options,
    firstOf(simpleNameSchema),
    z.strictObject({
      join: z.array(z.union([simpleNameSchema, firstOf(simpleNameSchema)])).min(2),
      with: z.string().optional(),
    }),
  ],
  'must be a field such as "meta.id", a list of keys, a name such as {"fixed": "plant"}, {"first": […]} or {"join": […]}',
);

const fieldSourceSchema = z.union(
  [...pathSchema.options, firstOf(pathSchema)],
  'must be a field such as "payload.data", a list of keys such as ["payload", "data"], or {"first": […]}',
);

const timeSourceSchema = z.union(
  [...fieldSourceSchema.options, z.strictObject({ seconds: pathSchema, nanos: pathSchema })],
  'must be a field such as "meta.time", a list of keys, "arrival" or {"first": […]}',
);

/**
 * Says where a name, a time or a value is found.
 *
 * - `"ids.device"`: a path. If a key has a dot in it, list the keys, as in `["up", "v1.0"]`.
 * - `{"first": ["ts", "arrival"]}`: the first of these that is present.
 * - `{"fixed": "farm"}`: that name.
 * - `{"join": ["line", "cell"], "with": "-"}`: a name made of those that are present.
 * - `{"field": "alias", "beforeLast": "/"}`, or with `afterLast`: a piece of a name.
 * - `{"seconds": "t.s", "nanos": "t.ns"}`: a time in two fields.
 * - `"$site"`, `"$device"`: the sender's site and name.
 * - `"$topic"`, `"$self"`: the topic, and the message or part itself.
 * - `"$time"`: the message's time, under any usual name.
 * - `"arrival"`: the time of arrival, unless the message has a field of that name. Files have no arrival and no topic.
 */
export type Source = z.infer<typeof nameSourceSchema> | z.infer<typeof timeSourceSchema>;

const scalarSchema = z.union([z.string(), z.number(), z.boolean(), z.null()]);

/** Levels of plain text, `+` or `{name}`. One may be `{name#}` instead, or the last may be `#`. */
const TOPIC = /^(?!.*#.*#)(?:(?:[^/+#{}]*|\+|\{\w+#?\})\/)*(?:[^/+#{}]+|[+#]|\{\w+#?\})$/;

const fieldsSchema = z.strictObject({
  /** What error messages call it. */
  name: nameSchema.optional(),
  /** The MQTT topics that it is for. A level such as `{device}` is then a field of that name. */
  topic: z.string().regex(TOPIC, 'must be a topic such as "plant/{site}/+/{device}/#"').optional(),
  /** Makes it a mapping of line protocol, for the measurements that fit this pattern. */
  measurement: z.string().min(1).optional(),
  /** What some fields must hold: a value or any of a list. Text is a pattern with `*`, and null means absent. */
  when: z.record(z.string(), z.union([scalarSchema, z.array(scalarSchema)])).optional(),
  /** Makes its messages events, which hold no readings and are no errors. */
  skip: z.boolean().optional(),
  /**
   * The way to the many parts of one message, as in `devices.{device}.samples[]`. A part shares the names and the time
   * of the parts around it. One that lacks the next key is rejected if it holds a number.
   */
  each: pathSchema.optional(),
  /** Defaults to the message's `site` field, or else to the sender's site, or else to the name `default`. */
  site: nameSourceSchema.optional(),
  device: nameSourceSchema.optional(),
  time: timeSourceSchema.optional(),
  /**
   * A time before this UTC day comes from a clock that is not set, and the arrival is used. With a `topic`, or with
   * `"arrival"` among the choices of `time`, the default is 1981-01-01. Otherwise such a time is stored, with a note in
   * `windrow rejected`.
   */
  unsetBefore: daySchema.optional(),
  /** `metric` and `value` are given together, for a message that holds one reading. */
  metric: nameSourceSchema.optional(),
  value: fieldSourceSchema.optional(),
  /** An object whose numbers are metrics. Without this or `value`, it is the message itself. */
  values: fieldSourceSchema.optional(),
  /** Patterns of the keys that are not metrics. */
  ignore: z.array(z.string()).optional(),
  /** The field that says whether the values are good. Bad ones are missing. */
  quality: z
    .union(
      [...fieldSourceSchema.options, z.strictObject({ field: pathSchema, good: z.array(scalarSchema).min(1) })],
      'must be a field such as "quality", or {"field": "q", "good": [192]}',
    )
    .optional(),
  /** Whether text in place of every number is no error. */
  allowText: z.boolean().optional(),
});

export type Mapping = z.infer<typeof fieldsSchema>;

/** The names that a mapping takes from the topic and from the keys that it walks. */
export function capturesOf({ topic = '', each = [] }: Mapping): string[] {
  return [
    ...[topic, each]
      .flat()
      .join('/')
      .matchAll(/\{(\w+)#?\}/g),
  ].map(([, name]) => name!);
}

const LINE_KEYS = ['name', 'measurement', 'site', 'device', 'metric', 'ignore'];

function problemsOf(mapping: Mapping): { path: string[]; message: string }[] {
  const { topic, when, each, metric, value, values, ignore } = mapping;
  if (mapping.measurement !== undefined) {
    const others = Object.entries(mapping).filter(([key, given]) => given !== undefined && !LINE_KEYS.includes(key));
    return others.map(([key]) => ({ path: [key], message: 'does not go with measurement' }));
  }
  if (mapping.skip) return topic || when ? [] : [{ path: ['skip'], message: 'needs topic or when' }];
  const captures = capturesOf(mapping);
  const hasMetric = metric !== undefined || captures.includes('metric');
  // Only a topic's payload or a walked part can be a bare value.
  const isUnpaired = value ? !hasMetric : hasMetric && !topic && !each;
  return [
    !mapping.device && !captures.includes('device') && { path: ['device'], message: 'is missing' },
    !mapping.time && { path: ['time'], message: 'is missing: name a field, or "arrival" if the device has no clock' },
    isUnpaired && { path: [], message: 'metric and value go together' },
    hasMetric && values && { path: [], message: 'metric and value do not go with values' },
    value && ignore && !topic && !each && { path: [], message: 'value goes with neither values nor ignore' },
  ].filter((problem) => typeof problem === 'object');
}

/** An entry under the `mappings` key of the configuration: where a device's own message keeps each field. */
export const mappingSchema = fieldsSchema.superRefine((mapping, context) => {
  for (const problem of problemsOf(mapping)) context.addIssue({ code: 'custom', ...problem });
});

const PLAIN_KEYS = ['site', 'device', 'time', 'metric', 'value', 'values', 'ignore'];

/** Whether a mapping only names fields. Such a one can also describe a table, and versions up to 0.2 can read it. */
export function isPlain(mapping: Mapping): boolean {
  return Object.entries(mapping).every(
    ([key, given]) =>
      given === undefined ||
      (PLAIN_KEYS.includes(key) && (typeof given !== 'object' || Array.isArray(given) || 'fixed' in given)),
  );
}
