// What the API asks of a data folder's forwarder, and what `/metrics` says of it.
import type { Ports } from '../core/ports.ts';
import { SECOND } from '../core/time/time.ts';
import type { Comparison, Forwarding } from '../core/wire/forwarding.ts';
import type { Metric } from './prometheus.ts';

export type ComparisonRequest = Pick<Comparison, 'purpose' | 'from' | 'to'>;

export interface Forwarder {
  /** Stands for this process in the paths of parcels. */
  readonly id: string;
  /** Whether readings are forwarded, or kept to be. */
  readonly isOn: boolean;
  status(): Promise<Forwarding>;
  /** Starts a comparison, which `status` then follows. */
  compare(request: ComparisonRequest): Promise<Comparison>;
  /** Ends forwarding, and lets go of the backlog. */
  stop(): Promise<void>;
}

export const NOT_FORWARDING: Forwarding = { state: 'off', backlogBytes: 0, refusedCount: 0, refused: [] };

interface ForwarderPorts extends Pick<Ports, 'host'> {
  readonly forwarder?: Forwarder;
}

export async function statusOf({ forwarder }: ForwarderPorts): Promise<Forwarding> {
  return (await forwarder?.status()) ?? NOT_FORWARDING;
}

export async function forwardingMetrics(ports: ForwarderPorts): Promise<Metric[]> {
  const { state, backlogBytes, oldestAt, refusedCount, comparison } = await statusOf(ports);
  if (state === 'off') return [];
  const gauge = (name: string, help: string, value: number): Metric => ({ name, type: 'gauge', help, value });
  const age = oldestAt === undefined ? 0 : Math.max(ports.host.now() - Date.parse(oldestAt), 0) / SECOND;
  const sendsHistory = comparison?.purpose === 'history' && comparison.endedAt === undefined;
  return [
    gauge('windrow_forward_backlog_bytes', 'How much of the readings stream has yet to be forwarded.', backlogBytes),
    gauge('windrow_forward_backlog_age_seconds', 'How long the oldest of that has waited.', age),
    gauge('windrow_forward_history_pending', '1 until the history has been sent.', +sendsHistory),
    gauge('windrow_forward_failing', '1 while forwarding is paused, or waits on a problem.', +(state !== 'running')),
    gauge('windrow_forward_refused', 'Readings that the far end has refused.', refusedCount),
  ];
}
