// Shared by the client, the CLI and the dashboard.
import type { FleetPage, FleetSummary } from '../core/wire/fleet.ts';
import type { Parameters, Transport } from './transport.ts';

/** Polls for a fleet summary until the server has finished reading the lake. Each request waits a few seconds. */
export async function requestFleet(api: Transport, query: Parameters, signal?: AbortSignal): Promise<FleetSummary> {
  for (let cursor: string | undefined; ; ) {
    const { next, totals, ...page } = await api.request<FleetPage>('GET', '/v1/fleet', {
      query: { ...query, cursor },
      signal,
    });
    if (totals) return { ...page, totals };
    cursor = next;
  }
}
