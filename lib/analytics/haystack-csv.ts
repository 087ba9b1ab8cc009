// Reads a Haystack grid in CSV, whose cells do not say their kind.
import { parse } from 'csv-parse/sync';
import { Scanner, ZincReader } from 'haystack-core';
import { messageOf, WindrowError } from '../core/errors.ts';
import { MARKER, refTo, type Tags } from './tags.ts';
import { UNITS } from './units.ts';

/** The tags that hold names, which stay text even if they look like `101` or `M`. */
const TEXT_TAG = /^(?:dis|navName|kind|unit|tz|geoPostalCode|windrow\w+)$/;
const NUMBER = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:e[+-]?\d+)?(?=\s?(.*)$)/i;
const IN_ZINC = /^(?:\d{4}-\d\d-\d\d(?:T.*)?|\d\d:\d\d:\d\d(?:\.\d+)?|C\(.*\)|\^\S+|`.*`|\[.*\])$/;

/** The separator, if the text begins with a header that has an `id` column. */
export function csvSeparator(text: string): string | undefined {
  const [, header = ''] = /^([^:\r\n]*)(?:[\r\n]|$)/.exec(text.slice(0, 100_000).trimStart()) ?? [];
  return [',', ';', '\t'].find(
    (separator) => header.includes(separator) && header.split(separator).some((cell) => /^\s*"?id"?\s*$/.test(cell)),
  );
}

function zincValue(cell: string): unknown {
  const scanner = new Scanner(cell);
  try {
    const value = new ZincReader(scanner).readValue();
    return scanner.isEof() ? value?.toJSON() : cell;
  } catch {
    return cell;
  }
}

function valueIn(cell: string, tag: string): unknown {
  const [, id, dis] = /^@(\S+)(?: +"?(.*?)"?)?$/s.exec(cell) ?? [];
  if (TEXT_TAG.test(tag)) return cell;
  if (id) return { ...refTo(id), dis };
  if (tag === 'id' || tag.endsWith('Ref')) return cell;
  if (/^[✓✔M]$/.test(cell)) return MARKER;
  if (/^(?:true|false)$/i.test(cell)) return cell.toLowerCase() === 'true';
  const [amount, unit = ''] = NUMBER.exec(cell) ?? [];
  if (amount && unit === '') return Number(amount);
  if (amount && UNITS.has(unit)) return { _kind: 'number', val: Number(amount), unit };
  return IN_ZINC.test(cell) ? zincValue(cell) : cell;
}

export function readCsv(text: string, delimiter: string): Tags[] {
  let rows: string[][];
  try {
    rows = parse(text, {
      delimiter,
      trim: delimiter !== '\t',
      skip_records_with_empty_values: true,
      skip_empty_lines: true,
      relax_quotes: true,
      relax_column_count_less: true,
    });
  } catch (error) {
    throw new WindrowError('invalid', `Invalid CSV: ${messageOf(error)}.`);
  }
  const [tags = [], ...records] = rows;
  const repeated = tags.find((tag, index) => tag !== '' && tags.indexOf(tag) < index);
  if (repeated) throw new WindrowError('invalid', `Invalid CSV: two columns are called "${repeated}".`);
  return records.map((cells) =>
    Object.fromEntries(
      cells.flatMap((cell, index) => (cell === '' ? [] : [[tags[index]!, valueIn(cell, tags[index]!)]])),
    ),
  );
}
