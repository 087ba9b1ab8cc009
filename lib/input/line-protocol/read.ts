import { earlinessProblem, Problem, rangeProblem, readValue, timeProblem } from '../fields.ts';
import type { MessageContext, MessageSink } from '../messages.ts';
import { type SeriesNames, seriesNamer } from './names.ts';
import { LineParser, type Point, type Precision } from './parse.ts';

/** Reads line protocol. A rejection's position is its line. The context's site stands for the bucket. */
export function readLines(text: string, precision: Precision, context: MessageContext, sink: MessageSink): void {
  const parser = new LineParser(text, precision);
  const namesOf = seriesNamer(context.site, context.config);
  for (let point = parser.next(); point; point = parser.next()) {
    if (!(point instanceof Problem)) context.allowance?.takeLine(point.series, point.fields);
    const problem =
      point instanceof Problem ? point : readPoint(point, namesOf(point.series), parser.line, context, sink);
    if (problem) sink.reject(problem.text, parser.line);
  }
}

/** Gives the point's readings to the sink. Returns a problem only if the whole point is rejected. */
function readPoint(
  point: Point,
  names: SeriesNames | Problem,
  line: number,
  { config, arrivedAt }: MessageContext,
  sink: MessageSink,
): Problem | undefined {
  sink.hadReadings = true;
  if (names instanceof Problem) return names;
  const time = point.time ?? arrivedAt;
  const untimely = timeProblem(time, arrivedAt, config) ?? earlinessProblem(time, config);
  if (untimely) return new Problem(`the time ${untimely.text}`);
  const named = names.metricsOf(point.fields);
  const metrics: string[] = [];
  const values: number[] = [];
  for (let index = 0; index < point.fields.length; index++) {
    const metric = named[index];
    if (metric instanceof Problem) sink.reject(`a metric name ${metric.text}`, line);
    if (typeof metric !== 'string') continue;
    let value = readValue(point.values[index]);
    if (typeof value === 'number') value = rangeProblem(value, names, metric, config) ?? value;
    if (value instanceof Problem) sink.reject(`${metric} ${value.text}`, line);
    else {
      metrics.push(metric);
      values.push(value);
    }
  }
  sink.passed.skipped += point.texts;
  sink.passed.rounded += point.rounded;
  if (metrics.length > 0) sink.row({ site: names.site, device: names.device, time, metrics, values }, undefined);
  return undefined;
}
