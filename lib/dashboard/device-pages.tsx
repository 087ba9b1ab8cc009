// What the pages of one device share: its pickers, its socket and its labels.

import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { DeviceId } from '../core/readings/names.ts';
import { Zone } from '../core/time/zones.ts';
import { loadDevices } from './answers/account.ts';
import { useLabels } from './answers/labels.ts';
import type { Link } from './answers/news.ts';
import { useAnswer } from './answers/use-answer.ts';
import { BatchesPage } from './batches/batches-page.tsx';
import { useOnChange } from './common/hooks.ts';
import { amend } from './common/place.ts';
import { Picker } from './controls/picker.tsx';
import { Pending } from './controls/states.tsx';
import { NO_READINGS, useFirstDevice } from './device/first-device.tsx';
import { useFeed } from './device/use-feed.ts';
import { pageOf, TopBar, type View } from './frame/frame.tsx';
import { LostLink } from './frame/out-of-date.tsx';
import { LatestLabels } from './live/latest-labels.tsx';
import { LivePage } from './live/live.tsx';

export function DevicePages({ view }: { view: View }): JSX.Element {
  const { account, place } = view;
  const { site, device } = place;
  const id = site !== undefined && device !== undefined ? { site, device } : undefined;
  const [link, setLink] = useState<Link>();
  const devices = useAnswer({
    key: ['devices', site],
    ifMissing: 'The list of devices could not be loaded.',
    load: async (signal) => (site === undefined ? [] : loadDevices(account, site, signal)),
  });
  const first = useFirstDevice(account, { site, device });
  const timeZone = account.sites.get(site ?? '') ?? account.timeZone;
  return (
    <>
      <TopBar view={view} timeZone={timeZone} link={id && link} />
      <div class="pickers">
        <Picker
          label="Site"
          value={site}
          options={[...account.sites.keys()]}
          onOpen={view.reloadSites}
          onPick={(picked) => amend({ site: picked, device: undefined, metric: undefined, find: undefined })}
        />
        <Picker
          label="Device"
          value={device}
          options={devices.value ?? []}
          onOpen={devices.reload}
          onPick={(picked) => amend({ device: picked, metric: undefined, find: undefined })}
        />
      </div>
      {id ? (
        <Device key={JSON.stringify(id)} view={view} id={id} zone={Zone.named(timeZone)} onLink={setLink} />
      ) : (
        <main>{first.value === false ? NO_READINGS : <Pending {...first} />}</main>
      )}
    </>
  );
}

function Device({
  view,
  id,
  zone,
  onLink,
}: {
  view: View;
  id: DeviceId;
  zone: Zone;
  onLink: (link: Link | undefined) => void;
}): JSX.Element {
  const feed = useFeed(view.account, id);
  const labelOf = useLabels(view.account, id);
  const { link, latest } = feed;
  // A refusal, as of a site that the token may not see, says nothing about the connection.
  const isRefused = !latest && feed.error !== undefined && !feed.retrying;
  useEffect(() => onLink(isRefused ? undefined : link), [link, isRefused]);
  // A site is listed only while one of its devices has a reading.
  useOnChange(view.reloadSites, [latest?.size === 0]);
  if (!latest?.size) {
    const empty = <LatestLabels account={view.account} id={id} zone={zone} otherwise={NO_READINGS} />;
    return <main>{latest ? empty : <Pending {...feed} />}</main>;
  }

  const Page = pageOf(view.place) === 'batches' ? BatchesPage : LivePage;
  const newest = [...latest.values()].reduce((time, reading) => Math.max(time, reading.time), 0);
  return (
    <>
      <Page {...view} id={id} zone={zone} feed={feed} latest={latest} newest={newest} labelOf={labelOf} />
      <LostLink link={link} error={feed.failure} />
    </>
  );
}
