// Records who has seen an alert, whether that is still in its track or has gone to the history.

import pMap from 'p-map';
import { groupBy, sum } from '../core/collections.ts';
import { quote, WindrowError } from '../core/errors.ts';
import { inScope, type Scope } from '../core/readings/selection.ts';
import { END_OF_TIME } from '../core/time/time.ts';
import { type Acknowledged, type Acknowledgement, type Alert, acknowledgementsOf } from '../core/wire/alerts.ts';
import { isForgotten, shownAlerts } from './forgotten.ts';
import { history, MOST_SCANNED, positionAfter } from './history.ts';
import type { AlertPorts } from './ports.ts';
import { alertRow, CONCURRENT_TRACKS, tracks } from './tracks.ts';

/** An alert must fit one message on a socket, and a track one item of the table. */
const MOST_BYTES = { alert: 16_000, track: 200_000 };

export interface Acknowledging {
  readonly ids: readonly string[];
  readonly scope: Scope;
  /** The search of the history goes back from this time. */
  readonly endedBy?: number | undefined;
}

type Revised = Acknowledged & Pick<Alert, 'id' | 'revision'>;

const bytesOf = (alert: Acknowledged): number => Buffer.byteLength(JSON.stringify(acknowledgementsOf(alert)));

function noRoom(subject: string): WindrowError {
  return new WindrowError('too-large', `There is no room for more acknowledgements of ${subject}.`);
}

/** One that repeats its author's last note is taken for a retry, and changes nothing. */
function withAcknowledgement<Some extends Revised>(alert: Some, acknowledged: Acknowledgement): Some {
  const earlier = acknowledgementsOf(alert);
  if (earlier.findLast(({ by }) => by === acknowledged.by)?.note === acknowledged.note) return alert;
  const next = { ...alert, acknowledged, acknowledgements: [...earlier, acknowledged], revision: alert.revision + 1 };
  if (bytesOf(next) > MOST_BYTES.alert) throw noRoom(`the alert ${quote(alert.id)}`);
  return next;
}

/** The ids and their positions in the history. */
async function findInHistory(
  ports: AlertPorts,
  { ids, scope, endedBy = END_OF_TIME }: Acknowledging,
): Promise<Map<string, string>> {
  const wanted = new Set(ids);
  const positions = new Map<string, string>();
  if (wanted.size === 0) return positions;
  let scanned = 0;
  const first = positionAfter(Math.min(endedBy + 1, END_OF_TIME - 1));
  for await (const [position, row] of history.each(ports, { first, search: 'forwards' })) {
    const isShown = inScope(scope, row.site) && !isForgotten(ports.config, row);
    if (isShown && wanted.delete(row.id)) positions.set(row.id, position);
    if (wanted.size === 0 || ++scanned === MOST_SCANNED) break;
  }
  const [missing] = wanted;
  if (missing === undefined) return positions;
  const among = scanned === MOST_SCANNED ? ` among the ${MOST_SCANNED} that ended last` : '';
  throw new WindrowError('not-found', `No alert${among} has the id ${quote(missing)}.`);
}

/** @throws WindrowError `not-found`, with nothing changed, unless each alert is at one of the sites */
export async function acknowledge(ports: AlertPorts, request: Acknowledging, added: Acknowledgement): Promise<Alert[]> {
  const { ids, scope } = request;
  const keys = new Map<string, string>();
  for (const [key, track] of await tracks.all(ports))
    for (const { id } of inScope(scope, track.site) ? shownAlerts(ports.config, track) : []) keys.set(id, key);
  const tracked = ids.filter((id) => keys.has(id));
  const positions = await findInHistory(ports, { ...request, ids: ids.filter((id) => !keys.has(id)) });

  const rows = new Map<string, Alert>();
  const inTrack = async ([key, own]: [string, string[]]): Promise<void> => {
    const stored = await tracks.update(ports, key, (track) => {
      if (!track) return undefined;
      const alerts = track.alerts.map((alert) => (own.includes(alert.id) ? withAcknowledgement(alert, added) : alert));
      if (sum(alerts.map(bytesOf)) > MOST_BYTES.track) throw noRoom("this series' recent alerts");
      return { ...track, alerts };
    });
    for (const alert of stored?.alerts ?? []) rows.set(alert.id, alertRow(stored!, alert));
  };
  const inHistory = async ([id, position]: [string, string]): Promise<void> => {
    const row = await history.update(ports, position, (stored) => stored && withAcknowledgement(stored, added));
    if (!row) throw new WindrowError('not-found', `The alert ${quote(id)} is no longer kept.`);
    const { life: _life, ...alert } = row;
    rows.set(id, { ...alert, acknowledgements: acknowledgementsOf(row) });
  };
  const options = { concurrency: CONCURRENT_TRACKS };
  await pMap(
    groupBy(tracked, (id) => keys.get(id)!),
    inTrack,
    options,
  );
  await ports.alerter.wake(ports.host.now());
  const retiredMeanwhile = await findInHistory(ports, { scope, ids: tracked.filter((id) => !rows.has(id)) });
  await pMap([...positions, ...retiredMeanwhile], inHistory, options);
  return ids.map((id) => rows.get(id)!);
}
