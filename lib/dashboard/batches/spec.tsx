// A lab result's spec limits on Batches.

import type { JSX } from 'preact';
import { SettingsClient } from '../../client/settings.ts';
import type { SeriesSettings } from '../../core/wire/settings.ts';
import type { Account } from '../answers/account.ts';
import { unlessExpired } from '../answers/expiry.ts';
import { useAnswer } from '../answers/use-answer.ts';
import type { Limit, Marks } from '../charts/marks.ts';
import { formatExact, formatNumber } from '../common/format.ts';
import type { Study } from './batches.ts';

/** Undefined if the series has no limits. */
export function specMarks({ low, high }: Partial<SeriesSettings> = {}): Marks | undefined {
  const limitAt = (side: Limit['side'], value?: number): Limit[] =>
    value === undefined ? [] : [{ rule: 'Out of spec', side, value }];
  const limits = [...limitAt('below', low), ...limitAt('above', high)];
  return limits.length > 0 ? { limits, alerts: [] } : undefined;
}

function describeLimits(low: number | null, high: number | null): string {
  if (low === null) return `up to ${formatExact(high!)}`;
  return high === null ? `from ${formatExact(low)}` : `${formatExact(low)} to ${formatExact(high)}`;
}

interface SpecShareProps {
  readonly account: Account;
  readonly series: SeriesSettings;
  readonly study: Study;
}

/** The share of the samples that are drawn which lie within the limits. */
export function SpecShare({ account, series, study }: SpecShareProps): JSX.Element {
  const { site, device, metric } = series;
  const period = { from: new Date(study.batches[0]!.time), to: new Date(study.batches.at(-1)!.time + 1) };
  const { value, error, loading } = useAnswer({
    key: ['spec', series, period],
    load: () => new SettingsClient(account.api).withinSpec({ site, device, metric, ...period }).catch(unlessExpired),
    // The study is loaded again whenever a sample changes.
    renewOn: [study],
  });
  if (!value && !error && !loading)
    return <p>The share in spec is not known, since readings of this range have expired.</p>;
  if (!value || value.share === null)
    return <p>{error && `The share within the spec could not be loaded. ${error}`}</p>;
  return (
    <p>
      {/* Rounded down, so that 100% means all. */}
      <b>{Math.floor(1000 * value.share + 1e-9) / 10}% in spec</b>
      {`: ${formatNumber(value.inside)} of ${formatNumber(value.count)} (${describeLimits(value.low, value.high)})`}
    </p>
  );
}
