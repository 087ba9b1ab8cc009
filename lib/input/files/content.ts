// Detects a file's format from its content, never from its name.
import type { Config } from '../../core/config.ts';
import { delimitedRows, SEPARATORS, sniffDialect } from './delimited.ts';
import { type Content, type FileOptions, refuse } from './entries.ts';
import { looksLikeJson, openJson } from './json.ts';
import { holdsLines, openLines } from './lines.ts';
import type { Source } from './source.ts';
import { openTable } from './table.ts';
import { openText, withoutByteOrderMarks } from './text.ts';
import { openWorkbook } from './xlsx.ts';

const HEAD_CHARACTERS = 60_000;
/** By separator, how sure it is that a point is the decimal mark. Files with decimal commas mostly use semicolons. */
const POINT = { ',': 'certain', '\t': 'likely', '|': 'likely', ';': 'doubtful' } as const;

async function startOf(source: Source): Promise<Buffer> {
  for await (const bytes of source.bytes()) return bytes.subarray(0, 512);
  return Buffer.alloc(0);
}

export async function openContent(source: Source, options: FileOptions, config: Config): Promise<Content> {
  const start = await startOf(source);
  const magic = start.subarray(0, 4).toString('hex');
  if (magic === '504b0304') return openTable(await openWorkbook(await source.path(), options.sheet), options, config);
  if (magic === 'd0cf11e0') refuse('It is an old or encrypted Excel workbook: save it as plain xlsx or CSV.');

  const text = await openText(source, start, options.encoding);
  let head = '';
  for await (const chunk of withoutByteOrderMarks(text.chunks())) {
    head += chunk;
    // A very wide table has few rows in HEAD_CHARACTERS, so up to 30 times as much is read to find 20.
    if (head.length > HEAD_CHARACTERS * (head.split('\n', 20).length < 20 ? 30 : 1)) break;
  }
  if (holdsLines(head, config)) return openLines(text, options, config);
  if (looksLikeJson(head)) return openJson(text, options, config);
  if (/^[\s[]*\{\s*'?\w+'?\s*:/.test(head)) refuse('It looks like JSON, but its keys lack double quotes.');
  const dialect = await sniffDialect(head);
  const format = `${SEPARATORS[dialect.separator]}, ${text.encoding}`;
  const rows = (): ReturnType<typeof delimitedRows> => delimitedRows(withoutByteOrderMarks(text.chunks()), dialect);
  return openTable({ format, point: POINT[dialect.separator], sparse: false, rows }, options, config);
}
