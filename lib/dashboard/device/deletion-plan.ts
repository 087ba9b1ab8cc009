// Asks the server what a deletion would touch.
import { requestEdit } from '../../client/edits.ts';
import type { Transport } from '../../client/transport.ts';
import type { DeviceId } from '../../core/readings/names.ts';
import { formatTime, type Span } from '../../core/time/time.ts';
import type { Edit, PlannedSeries } from '../../core/wire/edits.ts';
import { byName } from '../common/format.ts';

export interface PlannedMetric {
  readonly metric: string;
  readonly count: number;
  /** Known at least if every metric has only one reading. */
  readonly firstValue?: PlannedSeries['before'][number] | undefined;
}

/** @param metric undefined for all of the device's metrics */
export function planDeletion(
  api: Transport,
  { site, device }: DeviceId,
  metric: string | string[] | undefined,
  span: Span,
): Promise<Edit> {
  const [from, to] = [formatTime(span.from), formatTime(span.to)];
  return requestEdit(api, { action: 'delete', site, device, metric, from, to, dryRun: true });
}

async function readPlan(api: Transport, id: string, signal: AbortSignal): Promise<PlannedMetric[]> {
  const found = new Map<string, PlannedMetric>();
  let cursor: string | undefined;
  do {
    const page: { series: PlannedSeries[]; next?: string } = await api.request('GET', '/v1/edits/plan', {
      query: { id, cursor },
      signal,
    });
    for (const { metric, before } of page.series) {
      const { count = 0, firstValue = before[0] } = found.get(metric) ?? {};
      found.set(metric, { metric, count: count + before.length, firstValue });
    }
    cursor = page.next;
  } while (cursor !== undefined);
  return [...found.values()];
}

/** Every metric of a plan, by name. Its summary has no values and only the first series, so the plan may have to be read. */
export async function metricsOf(api: Transport, { id, plan }: Edit, signal: AbortSignal): Promise<PlannedMetric[]> {
  const isEnough = plan.series.length === plan.seriesCount && plan.count > plan.seriesCount;
  const metrics: PlannedMetric[] = isEnough ? plan.series : await readPlan(api, id, signal);
  return metrics.toSorted((a, b) => byName(a.metric, b.metric));
}
