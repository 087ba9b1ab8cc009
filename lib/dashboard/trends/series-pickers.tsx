import type { JSX } from 'preact';
import type { DeviceId } from '../../core/readings/names.ts';
import { loadDevices } from '../answers/account.ts';
import { useAnswer } from '../answers/use-answer.ts';
import { amend } from '../common/place.ts';
import type { SeriesId } from '../common/series.ts';
import { Picker } from '../controls/picker.tsx';
import type { View } from '../frame/frame.tsx';
import { MOST_SERIES, showSeries } from './series-address.ts';
import { seriesKey, useCatalogue } from './use-series.ts';

interface PickersProps {
  readonly view: View;
  /** The device whose metrics are offered. */
  readonly source: Partial<DeviceId>;
  /** Empty while the page shows all of the device's metrics. */
  readonly chosen: readonly SeriesId[];
}

/** Chooses a device, and adds any of its metrics to the trend. */
export function SeriesPickers({ view, source: { site, device }, chosen }: PickersProps): JSX.Element {
  const { account } = view;
  const devices = useAnswer({
    key: ['devices', site],
    ifMissing: 'The list of devices could not be loaded.',
    load: async (signal) => (site === undefined ? [] : loadDevices(account, site, signal)),
  });
  const ids = site === undefined || device === undefined ? [] : [{ site, device }];
  const catalogue = useCatalogue(account, ids);
  const taken = new Set(chosen.map(seriesKey));
  const offered = new Map(
    ids
      .flatMap((id) => catalogue.value?.seriesOf(id) ?? [])
      .filter((each) => !taken.has(seriesKey(each)))
      .map((each) => [each.name === each.metric ? each.metric : `${each.name} (${each.metric})`, each]),
  );
  // With series chosen, another device changes only what is offered, which Back need not undo.
  const offer = (id: Partial<DeviceId>): void => {
    if (chosen.length > 0) showSeries(chosen, true);
    amend(id, chosen.length > 0);
  };
  return (
    <div class="pickers three">
      <Picker
        label="Site"
        value={site}
        options={[...account.sites.keys()]}
        onOpen={view.reloadSites}
        onPick={(picked) => offer({ site: picked, device: undefined })}
      />
      <Picker
        label="Device"
        value={device}
        options={devices.value ?? []}
        onOpen={devices.reload}
        onPick={(picked) => offer({ site, device: picked })}
      />
      {chosen.length < MOST_SERIES ? (
        <Picker
          label={chosen.length > 0 ? 'Add' : 'Metric'}
          // No metric can have these names, since names never end in a space.
          value={chosen.length > 0 ? 'a metric ' : 'All '}
          options={[...offered.keys()]}
          onOpen={catalogue.reload}
          onPick={(picked) => showSeries([...chosen, offered.get(picked)!])}
        />
      ) : (
        <p class="quiet">Remove a series to add another.</p>
      )}
    </div>
  );
}
