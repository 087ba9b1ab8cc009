// Prometheus' text format.

export interface Metric {
  readonly name: string;
  readonly type: 'counter' | 'gauge';
  readonly help: string;
  /** The label whose values are the keys of `value`. They are Windrow's own words, and need no escaping. */
  readonly label?: string;
  readonly value: number | Readonly<Record<string, number>>;
}

export const PROMETHEUS_TYPE = 'text/plain; version=0.0.4; charset=utf-8';

export function prometheusText(metrics: readonly Metric[]): string {
  return metrics
    .flatMap(({ name, type, help, label, value }) => [
      `# HELP ${name} ${help}\n# TYPE ${name} ${type}\n`,
      ...(typeof value === 'number'
        ? [`${name} ${value}\n`]
        : Object.entries(value).map(([key, each]) => `${name}{${label}="${key}"} ${each}\n`)),
    ])
    .join('');
}
