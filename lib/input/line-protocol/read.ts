import { hasLabels } from '../../core/config/metric-rules.ts';
import { quote } from '../../core/errors.ts';
import type { Value } from '../../core/readings/series.ts';
import { earlinessProblem, Problem, rangeProblem, readValue, timeProblem } from '../fields.ts';
import { isLabel, LABEL_ADVICE, readText } from '../label-text.ts';
import type { MessageContext, MessageSink } from '../messages.ts';
import { labelsOf, type PointLabels } from './labels.ts';
import { SeriesNamer } from './namer.ts';
import type { SeriesNames } from './names.ts';
import { LineParser, type Point, type Precision } from './parse.ts';

/** Reads line protocol. A rejection's position is its line. The context's site stands for the bucket. */
export function readLines(text: string, precision: Precision, context: MessageContext, sink: MessageSink): void {
  const parser = new LineParser(text, precision, { keepsText: hasLabels(context.config.metrics) });
  const namer = SeriesNamer.for(context.config);
  let fields: readonly string[] = [];
  let keys = fields;
  /** The first line's names, for as long as no line has had a field other than text. */
  let onlyText: SeriesNames | false | undefined;
  for (let point = parser.next(); point; point = parser.next()) {
    if (point instanceof Problem) {
      const names = sink.wantsReasons && parser.series ? namer.seriesOf(parser.series, context.site).names : undefined;
      sink.reject(point.text, parser.line, names instanceof Problem ? undefined : names);
      continue;
    }
    if (point.fields !== fields) {
      fields = point.fields;
      keys = namer.keysOf(fields);
    }
    const { written, names } = namer.seriesOf(point.series, context.site);
    context.allowance?.takeLine(written, point.asText ? namer.keysOf(point.asText.map(({ field }) => field)) : keys);
    sink.hadReadings = true;
    if (names instanceof Problem) {
      sink.reject(names.text, parser.line);
      continue;
    }
    const labels = labelsOf(point, names, namer, (metric) => isLabel(context.config, names, metric));
    const problem = readPoint(point, keys, labels, names, parser.line, context, sink);
    if (problem) sink.reject(problem.text, parser.line, names);
    else if (point.quotedNumbers) remarkOnQuotes(point, labels, names, namer, sink);
    if (problem || point.values.length + labels.quoted > 0 || point.quotedNumbers) onlyText = false;
    else onlyText ??= names;
  }
  if (onlyText) sink.remark(`Nothing was stored: every field is text. ${LABEL_ADVICE}.`, onlyText);
}

/** Agents send versions and ids as text, so a quoted number cannot be stored or rejected. But it is often a slip. */
function remarkOnQuotes(
  { quotedNumbers = [] }: Point,
  labels: PointLabels,
  names: SeriesNames,
  namer: SeriesNamer,
  sink: MessageSink,
): void {
  const metrics = names.metricsOf(namer.keysOf(quotedNumbers.map(({ field }) => field)));
  for (const [index, { text }] of quotedNumbers.entries()) {
    const metric = metrics[index];
    if (typeof metric === 'string' && !labels.texts.has(metric))
      sink.remark(
        `${metric} is ${quote(text)} in quotes, which makes it text, and was not stored: leave the quotes out. ${LABEL_ADVICE}`,
        names,
      );
  }
}

/** Whether every field is a reading just as it is. */
function areReadings(metrics: readonly unknown[], values: readonly number[]): metrics is readonly string[] {
  for (let index = 0; index < values.length; index++)
    if (typeof metrics[index] !== 'string' || !Number.isFinite(values[index])) return false;
  return values.length > 0;
}

/** Gives the point's readings to the sink. Returns a problem only if the whole point is rejected. */
function readPoint(
  point: Point,
  keys: readonly string[],
  labels: PointLabels,
  names: SeriesNames,
  line: number,
  { config, arrivedAt }: MessageContext,
  sink: MessageSink,
): Problem | undefined {
  const time = point.time ?? arrivedAt;
  const untimely = timeProblem(time, arrivedAt, config) ?? earlinessProblem(time, config, names.site);
  if (untimely) return new Problem(`the time ${untimely.text}`);
  sink.passed.skipped += point.texts - labels.quoted;
  sink.passed.rounded += point.rounded - labels.rounded;
  const { site, device } = names;
  const named = names.metricsOf(keys);
  // Without rules for metrics or formulas there is nothing to check, and most points need no copy.
  if (!config.metrics && !config.resultNames && areReadings(named, point.values)) {
    sink.row({ site, device, time, metrics: named, values: point.values }, undefined);
    return undefined;
  }
  const metrics: string[] = [];
  const values: Value[] = [];
  const add = (metric: string, read: Value | Problem): void => {
    const value = read instanceof Problem ? read : (rangeProblem(read, names, metric, config) ?? read);
    if (value instanceof Problem) sink.reject(`${metric} ${value.text}`, line, names);
    else {
      metrics.push(metric);
      values.push(value);
    }
  };
  for (let index = 0; index < point.fields.length; index++) {
    const metric = named[index];
    if (metric instanceof Problem) sink.reject(`a metric name ${metric.text}`, line, names);
    if (typeof metric !== 'string' || labels.texts.has(metric)) continue;
    add(metric, readValue(point.values[index]));
  }
  for (const [metric, text] of labels.texts) add(metric, readText(text));
  if (metrics.length > 0) sink.row({ site, device, time, metrics, values }, undefined);
  return undefined;
}
