import type { JSX } from 'preact';
import { sum } from '../../core/collections.ts';
import { formatBytes } from '../../core/text/sizes.ts';
import { MINUTE, SECOND } from '../../core/time/time.ts';
import { Zone } from '../../core/time/zones.ts';
import type { Disk } from '../../core/wire/disk.ts';
import type { Account } from '../answers/account.ts';
import { useAnswer } from '../answers/use-answer.ts';
import { counted, formatMoment, formatNumber } from '../common/format.ts';
import { Note } from '../controls/states.tsx';

/** With fewer days left than this, the forecast is a warning. */
const SOON = 30;

function timeUntilFull(days: number): string {
  if (days < 1) return 'within a day';
  if (days < 730) return `in about ${counted(Number(days.toPrecision(2)), 'day')}`;
  return days < 3_650 ? `in about ${formatNumber(Math.round(days / 365))} years` : 'in over ten years';
}

function Forecast({ disk: { growth, daysLeft }, zone }: { disk: Disk; zone: Zone }): JSX.Element {
  if (!growth) return <p class="quiet">Its growth shows here once it has been measured for a day.</p>;
  const since = `Since ${formatMoment(Date.parse(growth.since), zone)}`;
  if (daysLeft === undefined) return <p>{since}, the data has not grown.</p>;
  const text = `${since}, the data has grown by ${formatBytes(growth.bytesPerDay)} a day. At that rate, the disk is full ${timeUntilFull(daysLeft)}.`;
  return daysLeft < SOON ? <Note warn>{text}</Note> : <p>{text}</p>;
}

/** The folder holds every site's data, so this is only for a token for all sites. */
export function DiskPanel({ account, isDeployed }: { account: Account; isDeployed: boolean }): JSX.Element | null {
  const { value: disk } = useAnswer({
    key: ['disk'],
    ifMissing: 'The disk in use could not be loaded.',
    load: async (signal) => (isDeployed ? undefined : account.api.request<Disk>('GET', '/v1/disk', { signal })),
    refresh: (value) => value && (value.used ? MINUTE : 5 * SECOND),
  });
  if (isDeployed) {
    return (
      <Note>
        A deployment has no disk to fill. CloudWatch has each bucket's <code>BucketSizeBytes</code>, and DynamoDB's
        console has the table's size.
      </Note>
    );
  }
  if (!disk) return null;
  const { used, freeBytes } = disk;
  const zone = Zone.named(account.timeZone);
  const parts = Object.entries(used?.bytes ?? {}).sort(([, a], [, b]) => b - a);
  return (
    <section class="panel step" aria-label="Disk">
      <h2>Disk</h2>
      <p>
        <b>{formatBytes(freeBytes)}</b> free.{' '}
        {used ? (
          <>
            The data takes <b>{formatBytes(sum(Object.values(used.bytes)))}</b>.
          </>
        ) : (
          'The data has not been measured yet.'
        )}
      </p>
      {used && <Forecast disk={disk} zone={zone} />}
      {used && (
        <p class="quiet">
          Measured on {formatMoment(Date.parse(used.measuredAt), zone)}:{' '}
          {parts.map(([part, bytes]) => `${part} ${formatBytes(bytes)}`).join(', ')}.
        </p>
      )}
    </section>
  );
}
