import type { JSX } from 'preact';
import { Zone } from '../../core/time/zones.ts';
import type { Change } from '../../core/wire/changes.ts';
import type { Page } from '../../core/wire/page.ts';
import { useAnswer } from '../answers/use-answer.ts';
import { Link } from '../controls/controls.tsx';
import { Pending } from '../controls/states.tsx';
import { TopBar, type View } from '../frame/frame.tsx';
import { ChangeEntry } from './change-entry.tsx';
import { ChangeList } from './change-list.tsx';
import { LOG_REFRESH } from './use-listing.tsx';

/** The log of changes, or the one entry that the address names. */
export function ChangesPage({ view }: { view: View }): JSX.Element {
  const { account, place } = view;
  const { change: id } = place;
  const entry = useAnswer({
    key: ['change', id],
    load: async (signal) =>
      id === undefined
        ? undefined
        : (await account.api.request<Page<Change>>('GET', '/v1/changes', { query: { id }, signal })).items[0],
    refresh: (change) => (change && change.state !== 'done' ? LOG_REFRESH : undefined),
  });
  const timeZone = account.sites.get(entry.value?.site ?? place.site ?? '') ?? account.timeZone;
  const zone = Zone.named(timeZone);
  return (
    <>
      <TopBar view={view} timeZone={timeZone} />
      <main>
        {id === undefined ? (
          <ChangeList view={view} zone={zone} />
        ) : (
          <>
            <p>
              <Link class="action" to={{ ...place, change: undefined }}>
                ← Changes
              </Link>
            </p>
            {entry.value ? (
              <ChangeEntry key={id} view={view} change={entry.value} zone={zone} />
            ) : (
              <Pending {...entry} />
            )}
          </>
        )}
      </main>
    </>
  );
}
