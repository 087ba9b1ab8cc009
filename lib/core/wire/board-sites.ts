import { isPattern } from '../config/metric-rules.ts';
import type { Board } from './boards.ts';

/** The sites that a board shows, or undefined if it can show any. */
export function sitesOfBoard({ panels }: Board): string[] | undefined {
  const sites = panels.flatMap((panel) => ('series' in panel ? panel.series : [panel]).map(({ site }) => site ?? '*'));
  return sites.some(isPattern) ? undefined : [...new Set(sites)];
}
