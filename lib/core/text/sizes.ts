const UNITS = ['bytes', 'kB', 'MB', 'GB', 'TB'];

/** As in `1.25 MB`. */
export function formatBytes(bytes: number): string {
  const rounded = Number(bytes.toPrecision(3));
  const power = UNITS.findLastIndex((_unit, index) => index === 0 || rounded >= 1_000 ** index);
  return `${rounded / 1_000 ** power} ${UNITS[power]}`;
}
