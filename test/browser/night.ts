// An oven in New York through the night in which the clocks went back, so that the night shift had nine hours.
import { MINUTE, oven } from './plant.ts';

export const NIGHT_CONFIG = {
  timeZone: 'America/New_York',
  shifts: { early: '06:00', late: '14:00', night: '22:00' },
  metrics: [
    { match: 'fan', kind: 'step', hold: '12h' },
    { match: 'meter', kind: 'counter' },
    { match: 'wind', kind: 'angle' },
    { match: 'lot', kind: 'label', hold: '12h' },
  ],
};

const START = Date.parse('2024-11-02T20:00-04:00');
const at = (hours, values) => oven(START + hours * 60 * MINUTE, values);

/**
 * Each hour from 20:00 to 07:00, which is 13 hours here: the heat is 10 times the hours since 20:00, the meter rises
 * by 5, and the wind swings between 350° and 20°. The fan runs from 23:00 for five hours, which ends at 03:00. Lot A
 * begins at 20:00, and lot B at the second 01:00.
 */
export const NIGHT = [
  ...Array.from({ length: 13 }, (_, hour) =>
    at(hour, { heat: 10 * hour, meter: 100 + 5 * hour, wind: hour % 2 ? 20 : 350 }),
  ),
  at(0, { fan: 0, lot: 'A' }),
  at(3, { fan: 1 }),
  at(6, { lot: 'B' }),
  at(8, { fan: 0 }),
];

export const NIGHT_SERIES = ['heat', 'meter', 'fan', 'wind'].map((metric) => ({
  site: 'plant',
  device: 'oven',
  metric,
}));
