// `/healthz` for a load balancer or a watchdog, `/statusz` for a monitor, and `/metrics` for Prometheus.
import type { Hono } from 'hono';
import { healthOfChannels } from '../alerts/channels.ts';
import { trackedAlerts } from '../alerts/listing.ts';
import { authenticate, authorize } from '../auth/access.ts';
import { WindrowError } from '../core/errors.ts';
import { SECOND } from '../core/time/time.ts';
import { lastJob } from '../jobs/status.ts';
import { diskMetrics } from './disk-metrics.ts';
import { forwardingMetrics } from './forwarder.ts';
import { healthCheck, PARTS, type Part } from './health.ts';
import type { Ledger } from './ledger.ts';
import { type Metric, PROMETHEUS_TYPE, prometheusText } from './prometheus.ts';
import type { ApiPorts } from './route.ts';

const NOT_CACHED = { 'Cache-Control': 'no-store' };

function senderMetrics({ accepted, totals }: Ledger): Metric[] {
  const counter = (name: string, help: string, value: number): Metric => ({ name, type: 'counter', help, value });
  return [
    {
      name: 'windrow_readings_accepted_total',
      type: 'counter',
      help: 'Readings and deletions that were made durable.',
      label: 'protocol',
      value: accepted,
    },
    counter('windrow_refused_total', 'Bad messages and values, and requests that were refused whole.', totals.refused),
    counter('windrow_skipped_total', 'Text, values of bad quality and events that were passed over.', totals.skipped),
    counter('windrow_collided_total', 'Values that a later one of the same millisecond replaced.', totals.collided),
    counter('windrow_rounded_total', 'Integers that were too large to be stored exactly.', totals.rounded),
  ];
}

async function jobMetrics(ports: ApiPorts): Promise<Metric[]> {
  const job = await lastJob(ports);
  if (!job) return [];
  return [
    {
      name: 'windrow_last_job_start_timestamp_seconds',
      type: 'gauge',
      help: 'When the last job started.',
      value: Date.parse(job.startedAt) / SECOND,
    },
    {
      name: 'windrow_last_job_failed',
      type: 'gauge',
      help: '1 if the last job failed.',
      value: +(job.state === 'failed'),
    },
  ];
}

async function alertMetrics(ports: ApiPorts): Promise<Metric[]> {
  const open = (await trackedAlerts(ports)).filter(({ status }) => status === 'open');
  const channels = await healthOfChannels(ports);
  return [
    { name: 'windrow_alerts_open', type: 'gauge', help: 'Alerts that are open.', value: open.length },
    {
      name: 'windrow_channels_failing',
      type: 'gauge',
      help: 'Channels whose last notice was not delivered.',
      value: channels.filter(({ error }) => error).length,
    },
  ];
}

function healthMetric(failing: readonly Part[]): Metric {
  const value = Object.fromEntries(PARTS.map((part) => [part, +failing.includes(part)]));
  return { name: 'windrow_failing', type: 'gauge', help: '1 while a part is failing.', label: 'part', value };
}

export function addMonitoringRoutes(app: Hono, ports: ApiPorts, ledger: Ledger): void {
  const failingParts = healthCheck(ports);
  // A load balancer must go on sending readings while only the answers have stopped.
  app.get('/healthz', async (context) => {
    const ok = !(await failingParts()).includes('intake');
    return context.json({ ok }, ok ? 200 : 503, NOT_CACHED);
  });
  app.get('/statusz', async (context) => {
    const failing = await failingParts();
    return context.json({ ok: failing.length === 0, failing }, failing.length === 0 ? 200 : 503, NOT_CACHED);
  });
  app.get('/metrics', async (context) => {
    const caller = await authenticate(ports, context.req.header('authorization'));
    await ledger.noteUse(caller);
    authorize(caller, { role: 'read', allSites: true });
    if (!ports.gauges) throw new WindrowError('not-found', "A deployment's metrics are in CloudWatch.");
    // The counts matter most when the table cannot be read.
    const jobs = await jobMetrics(ports).catch(() => []);
    const alerts = await alertMetrics(ports).catch(() => []);
    const disk = await ports.disk?.().then(diskMetrics, () => []);
    const forwarding = await forwardingMetrics(ports).catch(() => []);
    const text = prometheusText([
      ...senderMetrics(ledger),
      healthMetric(await failingParts()),
      ...ports.gauges(),
      ...jobs,
      ...alerts,
      ...(disk ?? []),
      ...forwarding,
    ]);
    return context.body(text, 200, { 'Content-Type': PROMETHEUS_TYPE, ...NOT_CACHED });
  });
}
