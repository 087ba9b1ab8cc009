// Which hours of a device its roll-ups may answer. It is kept with the latest values, which every writer writes last, so
// a late reading takes its hour out of the coverage without a further request.
//
//   coverage   natural `rules`, natural `storedFrom` in hours, hours, and an option of a claim: natural `maker`, hours
//   hours      a list, with two naturals for each run: the hours since the last one ended (or since 1970), and its own

import type { Config } from '../../core/config/config.ts';
import { fitsPattern } from '../../core/config/metric-rules.ts';
import type { DeviceId } from '../../core/readings/names.ts';
import type { ByteReader, ByteWriter } from '../../core/storage/bytes.ts';
import { contentHash } from '../../core/storage/hash.ts';
import { kindSettings } from '../../core/summaries/kinds.ts';
import { clipSpans, END_OF_TIME, floorTo, HOUR, joinSpans, type Span, subtractSpans } from '../../core/time/time.ts';

/** Every write of the latest values carries the list, so it is kept short. */
const MOST_SPANS = 16;

/** The hours that a maker is rolling up. Writers take hours out of it too, since the maker may have read them already. */
interface Claim {
  readonly maker: number;
  readonly hours: readonly Span[];
}

/** Lists of hours are runs of whole hours, in order. */
export interface Coverage {
  /** A hash of the rules for the device's kinds. Roll-ups that were made under other rules are of no use. */
  readonly rules: number;
  readonly hours: readonly Span[];
  /** The covered hours before this time have no readings, and so no object. */
  readonly storedFrom: number;
  readonly claim?: Claim | undefined;
}

export function rulesHash({ metrics = [] }: Config, id: DeviceId): number {
  const own = metrics.filter(({ site, device }) => fitsPattern(id.site, site) && fitsPattern(id.device, device));
  const settings = kindSettings({ metrics: own });
  return settings.length === 0
    ? 0
    : Number.parseInt(contentHash(Buffer.from(JSON.stringify(settings))).slice(0, 8), 16);
}

/** The stored coverage, or an empty one if that was for other rules. */
export function coverageUnder(rules: number, stored: Coverage | undefined): Coverage {
  return stored?.rules === rules ? stored : { rules, hours: [], storedFrom: END_OF_TIME };
}

/** Drops the shortest runs of a list that is too long. Their hours are then read from panes, which is only slower. */
function shortened(hours: readonly Span[]): readonly Span[] {
  if (hours.length <= MOST_SPANS) return hours;
  const longest = new Set(hours.toSorted((a, b) => b.to - b.from - (a.to - a.from)).slice(0, MOST_SPANS));
  return hours.filter((run) => longest.has(run));
}

/** Takes out the hours of the panes that a writer has just committed. */
export function spoil(coverage: Coverage | undefined, paneStarts: readonly number[]): Coverage | undefined {
  if (!coverage) return undefined;
  const { hours, claim } = coverage;
  const end = Math.max(hours.at(-1)?.to ?? 0, claim?.hours.at(-1)?.to ?? 0);
  if (paneStarts.every((start) => start >= end)) return coverage;
  const starts = paneStarts.map((start) => floorTo(start, HOUR)).sort((a, b) => a - b);
  const spoilt = joinSpans(starts.map((from) => ({ from, to: from + HOUR })));
  return {
    ...coverage,
    hours: shortened(subtractSpans(hours, spoilt)),
    claim: claim && { ...claim, hours: shortened(subtractSpans(claim.hours, spoilt)) },
  };
}

/** Claims the hours of a span that are not covered, in place of any other maker's claim. */
export function withClaim(coverage: Coverage, maker: number, span: Span): Coverage {
  return { ...coverage, claim: { maker, hours: subtractSpans([span], coverage.hours) } };
}

/** What a maker has done. */
export interface Made {
  /** It has stored the claimed hours within these spans. */
  readonly spans: readonly Span[];
  /** The first hour in which it found a pane. */
  readonly storedFrom: number;
}

/** Covers those of a maker's hours that are still claimed by it. Undefined if its claim is gone. */
export function withMade(coverage: Coverage | undefined, maker: number, made: Made): Coverage | undefined {
  if (coverage?.claim?.maker !== maker) return undefined;
  const { rules, hours, storedFrom, claim } = coverage;
  const all = [...hours, ...joinSpans(made.spans).flatMap((span) => clipSpans(claim.hours, span))];
  return {
    rules,
    hours: shortened(joinSpans(all.sort((a, b) => a.from - b.from))),
    storedFrom: Math.min(storedFrom, made.storedFrom),
  };
}

/** Writes runs of whole hours, each as the hours since the one before, and its own. */
export function writeHours(writer: ByteWriter, hours: readonly Span[]): void {
  writer.list(hours, ({ from, to }, index) =>
    writer.natural((from - (hours[index - 1]?.to ?? 0)) / HOUR).natural((to - from) / HOUR),
  );
}

export function readHours(reader: ByteReader): Span[] {
  let to = 0;
  return reader.list(() => {
    const from = to + reader.natural() * HOUR;
    to = from + reader.natural() * HOUR;
    return { from, to };
  });
}

export function writeCoverage(writer: ByteWriter, { rules, hours, storedFrom, claim }: Coverage): void {
  writeHours(writer.natural(rules).natural(storedFrom / HOUR), hours);
  writer.list(claim ? [claim] : [], ({ maker, hours }) => writeHours(writer.natural(maker), hours));
}

export function readCoverage(reader: ByteReader): Coverage {
  return {
    rules: reader.natural(),
    storedFrom: reader.natural() * HOUR,
    hours: readHours(reader),
    claim: reader.list(() => ({ maker: reader.natural(), hours: readHours(reader) }))[0],
  };
}
