// The board on which the demo opens.
import type { Transport } from '../client/transport.ts';
import { collect } from '../core/collections.ts';
import type { Config } from '../core/config/config.ts';
import { shiftsOf } from '../core/config/shifts.ts';
import { DAY } from '../core/time/time.ts';
import type { Board, Panel } from '../core/wire/boards.ts';
import { HOME_BOARD } from '../core/wire/home-board.ts';
import type { Label, Reading } from '../core/wire/rows.ts';
import type { SeriesRow } from '../core/wire/series.ts';
import { OVEN } from '../simulate/oven.ts';

/** Under the user's own configuration the oven may have no meter, lots or shifts, and the board then does without. */
function panelsFor(metrics: ReadonlySet<string>, hasShifts: boolean): Panel[] {
  const of = (...names: string[]) =>
    names.filter((metric) => metrics.has(metric)).map((metric) => ({ ...OVEN, metric }));
  return [
    {
      type: 'value',
      series: of(
        'processIsOn',
        'temperatureProcess2',
        'productHumidity',
        'waterFlowProcess',
        'damperPosition',
        'energyMeter',
      ),
    },
    {
      type: 'trend',
      title: 'Heat, quality and energy',
      width: 'two-thirds',
      series: of('temperatureProcess2', 'temperatureProcess1', 'productHumidity', 'energyMeter'),
    },
    { type: 'alerts', width: 'third', site: OVEN.site },
    {
      type: 'table',
      width: 'half',
      series: of('processIsOn', 'energyMeter', 'productHumidity'),
      every: hasShifts ? 'shift' : '8h',
    },
    {
      type: 'table',
      title: metrics.has('lot') ? 'By lot' : 'By run',
      width: 'half',
      series: of('temperatureProcess2', 'energyMeter', 'productHumidity'),
      ...(metrics.has('lot') ? { per: 'lot', while: 'processIsOn == 1' } : { per: 'processIsOn == 1' }),
    },
  ];
}

/** Adds the board, and a note on one of the oven's stops, unless there are boards already. */
export async function addBoard(api: Transport, config: Config, now: number): Promise<void> {
  if ((await collect(api.pages<Board>('/v1/boards'))).length > 0) return;
  const latest = [
    ...(await collect(api.pages<Reading>('/v1/report', OVEN))),
    ...(await collect(api.pages<Label>('/v1/labels', { ...OVEN, latest: true }))),
  ];
  const panels = panelsFor(new Set(latest.map(({ metric }) => metric)), shiftsOf(config, OVEN.site).length > 0);
  const board: Board = { id: HOME_BOARD, name: 'Drying oven', range: 'last 24h', panels, revision: 0 };
  await api.request('POST', '/v1/boards', { body: board });

  const stops = { ...OVEN, metric: 'processIsOn', per: 'processIsOn == 0', from: new Date(now - DAY) };
  // The last stop may not be over.
  const stop = (await collect(api.pages<SeriesRow>('/v1/series', stops))).at(-2);
  const text = 'Stopped to clean the burner';
  if (stop) await api.request('POST', '/v1/notes', { body: { ...OVEN, from: stop.start, to: stop.end, text } });
}
