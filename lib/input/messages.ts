import type { Config } from '../core/config/config.ts';
import { hasLabels } from '../core/config/metric-rules.ts';
import { quote } from '../core/errors.ts';
import { LIMITS } from '../core/limits.ts';
import { DELETED } from '../core/readings/deletions.ts';
import type { DeviceId } from '../core/readings/names.ts';
import type { Row } from '../core/readings/reading-set.ts';
import type { Value } from '../core/readings/series.ts';
import { formatTime } from '../core/time/time.ts';
import { deletedMetrics, isDeletion } from './deletion-message.ts';
import {
  earlinessProblem,
  expiryProblem,
  numberIn,
  Problem,
  rangeProblem,
  readName,
  readTime,
  readValue,
  resultProblem,
  timeProblem,
} from './fields.ts';
import { type Fields, type Form, isFields, NATIVE, Part } from './forms.ts';
import { isIdentifierText } from './identifiers.ts';
import { JsonSplitter, soleMessage } from './json-values.ts';
import { adviceOnText, isLabel, LABEL_ADVICE, readText } from './label-text.ts';
import { INPUT_LIMITS } from './limits.ts';
import { mayBeItsTime, UNSET_BEFORE } from './mapping/clocks.ts';
import { mismatchOf } from './mapping/match.ts';
import { PartReader } from './mapping/parts.ts';
import type { Origin } from './mapping/sources.ts';
import { isNumber } from './number-text.ts';

const CLOCKS_SET_SINCE = Date.parse(UNSET_BEFORE);

export interface MessageContext extends Origin {
  readonly config: Config;
  readonly arrivedAt: number;
  /** Packed readings on the stream were accepted by the API, perhaps under other rules, and are not judged again. */
  readonly isFromStream?: boolean;
  /** An MQTT payload that is one number, as it is written. A label keeps that, so that `24E5` stays a lot. */
  readonly bareNumber?: string;
}

export interface ReportCommand {
  readonly site: string;
  readonly cid: string | undefined;
}

/** Receives the rows, commands and rejections that are found in messages. */
export interface MessageSink {
  /** The position of the next message, counted from 1. */
  nextPosition(): number;
  /** @param isDeviceTime whether its time is from the device's own clock, which may be stuck */
  row(row: Row, sentAt: number | undefined, isDeviceTime?: boolean): void;
  command(command: ReportCommand, position: number): void;
  reject(reason: string, position: number, sender?: DeviceId): void;
  /** Tells the operator of a value that is passed over, which is no error but is probably a mistake. */
  remark(reason: string, sender: DeviceId): void;
  /** False once rejections are only counted, so that their reasons need not be worked out. */
  readonly wantsReasons: boolean;
  /** Set once a message has fitted a form that holds readings, whether or not they were good. */
  hadReadings: boolean;
  /** Counts of what was no error, but was not stored as it came. */
  readonly passed: { skipped: number; rounded: number };
}

/** An MQTT payload that is one value, such as `21.5`, `"21.5"`, `[1, 2]` or `ON`, and no list of messages. */
function bareValue(text: string): unknown {
  if (text.length > INPUT_LIMITS.bareCharacters || text.includes('{')) return undefined;
  // As JSON, a serial number such as 310207E4 would be a number. One as short as 12e3 is left to be that.
  if (text.trim().length > 4 && isIdentifierText(text.trim())) return text.trim();
  try {
    return JSON.parse(text);
  } catch {
    return text.trim();
  }
}

/** Reads one message, an array of them, or one a line. A bad message does not affect the others. */
export function readMessages(text: string, given: MessageContext, sink: MessageSink): void {
  const sole = soleMessage(text) ?? (given.topic === undefined ? undefined : bareValue(text));
  const isBareNumber = typeof sole === 'number' && hasLabels(given.config.metrics);
  const context = isBareNumber ? { ...given, bareNumber: text.trim() } : given;
  const reader = new PartReader(context.config, context);
  const read = (message: unknown, _offset = 0, array = 0): void => {
    const position = sink.nextPosition();
    const parts = message instanceof Problem ? [message] : reader.partsOf(message, array);
    if (!parts) {
      const reason = readFormless(message, position, context, sink);
      if (reason) sink.reject(reason, position, senderOf(message, NATIVE));
      return;
    }
    if (parts.length > 0 && !(message instanceof Problem)) sink.hadReadings = true;
    for (const part of parts) {
      const form = part instanceof Part ? part.form : NATIVE;
      const reason = part instanceof Problem ? part.text : readRow(part, form, position, context, sink);
      if (reason) sink.reject(reason, position, senderOf(part, form));
    }
  };
  // An empty MQTT payload only clears a retained message.
  if (sole === '') sink.passed.skipped++;
  else if (sole !== undefined) read(sole);
  else if (!/\S/.test(text)) sink.reject('not JSON: it is empty', sink.nextPosition());
  else new JsonSplitter().split(text, true, read);
  sink.passed.skipped += reader.skipped;
}

/** The device that a rejected message names, if its names can be read. */
function senderOf(message: unknown, form: Form): DeviceId | undefined {
  if (message instanceof Problem || !isFields(message)) return undefined;
  const site = readName(form.site.read(message));
  const device = readName(form.device.read(message));
  return site instanceof Problem || device instanceof Problem ? undefined : { site, device };
}

/** Reads a deletion or a command. Returns a reason if the message is neither, or is a bad one. */
function readFormless(
  message: unknown,
  position: number,
  context: MessageContext,
  sink: MessageSink,
): string | undefined {
  if (isFields(message) && isDeletion(message, context.config)) return readDeletion(message, context, sink);
  if (isFields(message) && message.command !== undefined && message.values === undefined) {
    return readCommand(message, position, sink);
  }
  return sink.wantsReasons ? mismatchOf(message, context, context.config) : 'the message fits no form';
}

function readInstant(input: unknown, site: string, { config, arrivedAt }: MessageContext): number | Problem {
  const time = readTime(input, config, site);
  return time instanceof Problem ? time : (timeProblem(time, arrivedAt, config) ?? time);
}

interface Heading extends DeviceId {
  readonly time: number;
  readonly sentAt: number | undefined;
}

/** The fields that all of a message's readings share, or why it is rejected. */
function readHeading(message: Fields, form: Form, context: MessageContext): Heading | string {
  const site = readName(form.site.read(message));
  if (site instanceof Problem) return `${form.site.label} ${site.text}`;
  const device = readName(form.device.read(message));
  if (device instanceof Problem) return `${form.device.label} ${device.text}`;
  const time = readInstant(form.time.read(message), site, context);
  if (time instanceof Problem) return `${form.time.label} ${time.text}`;
  const sentAt = message.sentAt === undefined ? undefined : readInstant(message.sentAt, site, context);
  if (sentAt instanceof Problem) return `sentAt ${sentAt.text}`;
  return { site, device, time, sentAt };
}

function readDeletion(message: Fields, context: MessageContext, sink: MessageSink): string | undefined {
  const heading = readHeading(message, NATIVE, context);
  if (typeof heading === 'string') return heading;
  const metrics = deletedMetrics(message);
  if (metrics instanceof Problem) return metrics.text;
  for (const metric of metrics) {
    const calculated = resultProblem(heading, metric, context.config);
    if (calculated) return `${metric} ${calculated.text}`;
  }
  const { site, device, time, sentAt } = heading;
  const expired = expiryProblem(time, context.config, site);
  if (expired) return `${NATIVE.time.label} ${expired.text}`;
  sink.row({ site, device, time, metrics, values: metrics.map(() => DELETED) }, sentAt);
  return undefined;
}

/** Gives the message's readings to the sink. Returns a reason only if the whole message is rejected. */
function readRow(
  message: Fields,
  form: Form,
  position: number,
  context: MessageContext,
  sink: MessageSink,
): string | undefined {
  const heading = readHeading(message, form, context);
  if (typeof heading === 'string') return heading;
  const { site, device, time, sentAt } = heading;
  const { config } = context;
  const tooEarly = earlinessProblem(time, config, site);
  if (tooEarly) return `${form.time.label} ${tooEarly.text}`;

  const isDeviceTime = form.isFromDevice && sentAt === undefined && time !== context.arrivedAt;
  if (isDeviceTime && form.trustsClock && time < CLOCKS_SET_SINCE) {
    const advice = 'If its clock is not set, give the mapping "unsetBefore" to use the arrival';
    sink.remark(`${form.time.label} is ${formatTime(time)}, and was stored so. ${advice}`, heading);
  }
  const held = form.values.read(message);
  const { label } = form.values;
  if (form.metric) {
    const metric = readName(form.metric.read(message));
    if (metric instanceof Problem) return `${form.metric.label} ${metric.text}`;
    if (held === null) return undefined;
    const isText = isLabel(config, heading, metric);
    const value = isText ? readText(context.bareNumber ?? held) : readValue(numberIn(held) ?? held);
    if (value instanceof Problem) return `${label} ${value.text}${isText ? '' : adviceOnText(held)}`;
    const outside = rangeProblem(value, heading, metric, config);
    if (outside) return `${metric} ${outside.text}`;
    sink.row({ site, device, time, metrics: [metric], values: [value] }, sentAt, isDeviceTime);
    return undefined;
  }

  if (!isFields(held)) return `${label || 'the message'} must be an object of metrics and numbers`;
  const names = Object.keys(held);
  if (names.length > LIMITS.metricsPerMessage) {
    return `${label || 'the message'} has more than ${LIMITS.metricsPerMessage} metrics`;
  }
  const metrics: string[] = [];
  const values: Value[] = [];
  const mayHaveLabels = hasLabels(config.metrics);
  let skipped = 0;
  const inputs = Object.values(held);
  for (let index = 0; index < names.length; index++) {
    const name = names[index]!;
    let input = inputs[index];
    if (input === null) continue;
    const isText = mayHaveLabels && !form.ignored.has(name) && isLabel(config, heading, name);
    if (form !== NATIVE && !isText) {
      if (form.seeksTime && time === context.arrivedAt && !form.ignored.has(name) && mayBeItsTime(input, time)) {
        const advice = 'If it is the time of the readings, call it "time". Until then they are stamped on arrival';
        sink.remark(`${quote(name)} looks like a time. ${advice}`, heading);
      }
      input = numberIn(input) ?? input;
      // A mapped message may hold text fields, which are skipped. Number-like text such as "1,5" is rejected below.
      if (form.ignored.has(name) || !isNumber(typeof input === 'string' ? input.trim() : input)) {
        skipped++;
        if (!form.ignored.has(name)) sink.passed.skipped++;
        continue;
      }
    }
    const metric = readName(name);
    let value = isText ? readText(input) : readValue(input);
    if (!(value instanceof Problem) && typeof metric === 'string')
      value = rangeProblem(value, heading, metric, config) ?? value;
    if (metric instanceof Problem) sink.reject(`the metric name ${quote(name)} ${metric.text}`, position, heading);
    else if (value instanceof Problem) {
      const isMiswritten = form !== NATIVE && typeof input === 'string';
      const advice = isText ? '' : isMiswritten ? ': write it as in 1234.5' : adviceOnText(input);
      sink.reject(`${label}${label && '.'}${metric} ${value.text}${advice}`, position, heading);
    } else {
      metrics.push(metric);
      values.push(value);
    }
  }
  if (metrics.length > 0) sink.row({ site, device, time, metrics, values }, sentAt, isDeviceTime);
  if (skipped === 0 || skipped < names.length) return undefined;
  const hasText = names.some((name, index) => typeof inputs[index] === 'string' && !form.ignored.has(name));
  return `${label || 'the message'} holds no number${hasText ? `. ${LABEL_ADVICE}` : ''}`;
}

function readCommand(message: Fields, position: number, sink: MessageSink): string | undefined {
  const site = readName(message.site ?? message.environmentName);
  const { command, cid } = message;
  if (command !== 'report') return `command is ${quote(command)}, but the only command is "report"`;
  if (site instanceof Problem) return `site ${site.text}`;
  if (cid !== undefined && (typeof cid !== 'string' || cid.length > LIMITS.nameBytes)) {
    return `cid must be text of up to ${LIMITS.nameBytes} characters`;
  }
  sink.command({ site, cid }, position);
  return undefined;
}
