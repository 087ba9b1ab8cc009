import type { JSX } from 'preact';
import type { DeviceId } from '../../core/readings/names.ts';
import type { Span } from '../../core/time/time.ts';
import type { Zone } from '../../core/time/zones.ts';
import { DeleteDialog } from '../device/delete-dialog.tsx';
import { useFeed } from '../device/use-feed.ts';
import type { View } from '../frame/frame.tsx';
import { newestOf } from './use-range.ts';
import type { Catalogue } from './use-series.ts';

/** One series, or without `metric` all of a device's. */
export interface Scope extends DeviceId {
  readonly metric?: string | undefined;
}

export interface Deletion extends Scope {
  readonly span: Span;
}

interface DeleteProps {
  readonly view: View;
  readonly catalogue: Catalogue;
  readonly zone: Zone;
  readonly deletion: Deletion;
  readonly onClose: () => void;
}

/** Opens the delete dialog, which belongs to one device, from a page that may show several. */
export function DeleteReadings({ view, catalogue, zone, deletion, onClose }: DeleteProps): JSX.Element {
  const { site, device, metric, span } = deletion;
  const id = { site, device };
  const feed = useFeed(view.account, id);
  const labelOf = (each: string) => catalogue.describe({ ...id, metric: each });
  const own = { id, zone, feed, labelOf, latest: feed.latest ?? new Map(), newest: newestOf(catalogue.seriesOf(id)) };
  return <DeleteDialog view={{ ...view, ...own }} metric={metric} span={span} noun="reading" onClose={onClose} />;
}
