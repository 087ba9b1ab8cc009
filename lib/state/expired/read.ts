// Answers from a device's remains, and says so where they cannot answer.

import type { WindrowError } from '../../core/errors.ts';
import type { DeviceId } from '../../core/readings/names.ts';
import { cutoffsAt, expiredError } from '../../core/readings/removals.ts';
import { Summary } from '../../core/summaries/summary.ts';
import type { Periods } from '../../core/time/periods.ts';
import { clipSpans, floorTo, formatTime, HOUR, type Span, subtractSpans } from '../../core/time/time.ts';
import type { Device } from '../device/items.ts';
import { type PartsRead, uncutHours } from '../periods/pane-parts.ts';
import {
  type RolledUpPart,
  readMaker,
  readVolume,
  type StoredHours,
  type SummaryPart,
  volumeAt,
} from '../roll-ups/volume.ts';
import { cutAtEnds, type Piece, piecesKey, readPieces } from './pieces.ts';
import { finalVolumeKey, lostRemains, type Remains, type RemainsPorts, readRemains } from './remains.ts';

function expired({ config }: RemainsPorts, { site }: DeviceId, advice: string): WindrowError {
  return expiredError(site, cutoffsAt(config, site).expired, advice);
}

export async function hasExpired(ports: RemainsPorts, id: DeviceId, { from, to }: Span): Promise<boolean> {
  const remains = from < Math.min(to, cutoffsAt(ports.config, id.site).expired) && (await readRemains(ports, id));
  return remains ? floorTo(remains.span.from, HOUR) < to : false;
}

export async function requireReadings(ports: RemainsPorts, id: DeviceId, span: Span): Promise<void> {
  if (await hasExpired(ports, id, span))
    throw expired(ports, id, 'Choose a range from that day on, or look at the series by the hour or longer.');
}

/** One metric's parts within a volume, in time order. An hour that a period or the span cuts comes from its pieces. */
async function partsOf(
  device: Device,
  metric: string,
  hours: StoredHours,
  span: Span,
  periods: Periods,
): Promise<(SummaryPart | RolledUpPart)[]> {
  const kind = device.kinds(metric);
  // The sums of one kind say nothing of another's, but every summary holds a gauge's.
  const asKind = (summary: Summary): Summary =>
    new Summary(summary.kind?.name === kind?.name ? summary.kind : undefined).merge(summary);
  const uncut = uncutHours(span, periods);
  const cuts = subtractSpans([span], uncut);
  if (cuts.length === 0 && hours.areOf(kind)) return uncut.map(({ from, to }) => ({ start: from, to, hours }));

  const parts: SummaryPart[] = [];
  const cutHours: Span[] = [];
  hours.visit({ from: floorTo(span.from, HOUR), to: span.to }, (start, summary) => {
    const hour = { from: start, to: start + HOUR };
    if (periods.at(start).to >= hour.to && start >= span.from && hour.to <= span.to)
      parts.push({ start, summary: asKind(summary) });
    else cutHours.push(...clipSpans([hour], span));
  });
  const start = volumeAt(span.from).from;
  const key = piecesKey(finalVolumeKey(device.config, device, start));
  const pieces: Piece[] = cutHours.length > 0 ? await readPieces(device.lake, key, start, metric) : [];
  for (const { from, to } of cutHours.flatMap((hour) => cutAtEnds(hour, periods))) {
    const piece = pieces.find((each) => each.from === from && each.to === to);
    if (!piece) {
      const cut = formatTime(from % HOUR === 0 ? to : from);
      throw expired(device, device, `Their hours remain, but cannot be cut at ${cut}: ask for whole hours.`);
    }
    if (piece.summary.count > 0) parts.push({ start: from, summary: asKind(piece.summary) });
  }
  return parts.sort((a, b) => a.start - b.start);
}

/** What to read for a span that has expired, in time order. Nothing is fetched until a source is iterated. */
export function expiredSources(
  device: Device,
  remains: Remains,
  metrics: readonly string[],
  span: Span,
  periods: Periods,
): AsyncGenerator<PartsRead>[] {
  async function* read(within: Span, { from: start, to: reach }: Span): AsyncGenerator<PartsRead> {
    const key = finalVolumeKey(device.config, device, start);
    const [volume, reached = 0] = await Promise.all([
      readVolume(device.lake, key, start, metrics, remains.series.length),
      readMaker(device.lake, key),
    ]);
    if (!volume || reached < Math.min(reach, within.to)) throw lostRemains(key, device);
    const parts = new Map<string, (SummaryPart | RolledUpPart)[]>();
    for (const [metric, hours] of volume) parts.set(metric, await partsOf(device, metric, hours, within, periods));
    yield { parts, until: within.to, panes: 0 };
  }
  return remains.volumes
    .toSorted((a, b) => a.from - b.from)
    .flatMap((volume) => clipSpans([span], volumeAt(volume.from)).map((within) => read(within, volume)));
}
