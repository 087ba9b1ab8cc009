// Gives a series of line protocol its site, device and metrics.
import { entry } from '../../core/collections.ts';
import type { Config } from '../../core/config.ts';
import { quote } from '../../core/errors.ts';
import { contentHash } from '../../core/hash.ts';
import { LIMITS } from '../../core/limits.ts';
import type { Mapping, Source } from '../../core/mappings.ts';
import { fitsPattern } from '../../core/metric-rules.ts';
import { compareNames, type DeviceId } from '../../core/names.ts';
import { Problem, readName } from '../fields.ts';
import { DEFAULT_SITE } from '../forms.ts';
import { INPUT_LIMITS } from '../limits.ts';
import { type Finder, finderOf, scopeOf } from '../mapping/sources.ts';

const DEVICE_TAGS = ['device', 'device_id', 'entity_id', 'host'];
const HASH_DIGITS = 16;

export interface SeriesNames extends DeviceId {
  /** Takes the fields' keys as they are written. It gives undefined for a field that a mapping ignores. */
  metricsOf(fields: readonly string[]): readonly (string | Problem | undefined)[];
}

const unescaped = (written: string): string => written.replace(/\\([ ,=])/g, '$1');

/** Puts a backslash before what separates the pieces of a metric, so that no two series get one name. */
const escaped = (piece: string): string => piece.replace(/[\\,=]/g, '\\$&');

/** Cuts a name that is over the limit. The hash keeps it apart from others that begin alike. */
function shortened(name: string): string {
  const bytes = Buffer.from(name.normalize('NFC'));
  if (bytes.length <= LIMITS.nameBytes) return name;
  const start = bytes.toString('utf8', 0, LIMITS.nameBytes - HASH_DIGITS - 1).replace(/\ufffd$/, '');
  return `${start}~${contentHash(bytes).slice(0, HASH_DIGITS)}`;
}

/** Names are trimmed, which must not make two of them one. */
const untrimmable = (name: string): string => name.replace(/^\s/, '\\$&').replace(/\s$/, '$&\\');

function parseSeries(series: string): { measurement: string; tags: Record<string, string> } | Problem {
  if (series.length > INPUT_LIMITS.seriesCharacters)
    return new Problem(`the tags are longer than ${INPUT_LIMITS.seriesCharacters} characters`);
  const [measurement = '', ...pairs] = series.split(/(?<!\\),/);
  if (measurement === '') return new Problem('the measurement is missing');
  const tags: Record<string, string> = Object.create(null);
  for (const pair of pairs) {
    const equals = pair.search(/(?<!\\)=/);
    if (equals < 1 || equals === pair.length - 1) return new Problem(`${quote(pair)} is not a tag such as host=kiln`);
    const key = unescaped(pair.slice(0, equals));
    if (key in tags) return new Problem(`the tag ${quote(key)} is given twice`);
    tags[key] = unescaped(pair.slice(equals + 1));
  }
  return { measurement: unescaped(measurement), tags };
}

const finder = (source: Source): Finder => finderOf(source, 'name');

/** The tags that a name is made from. Of several that a source chooses among, that is the first which is there. */
function tagsTakenBy(source: Source, tags: Record<string, string>): string[] {
  if (typeof source === 'object' && !Array.isArray(source) && 'join' in source)
    return source.join.flatMap((each) => tagsTakenBy(each, tags));
  return finder(source)
    .paths.flatMap(([root, key = '']) => (root === 'tags' && key in tags ? key : []))
    .slice(0, 1);
}

function namesOf(
  series: string,
  bucket: string | undefined,
  { mappings }: Config,
  remember: (text: string) => string,
): SeriesNames | Problem {
  const parsed = parseSeries(series);
  if (parsed instanceof Problem) return parsed;
  const { measurement, tags } = parsed;
  const find = (source: Source, field = ''): unknown =>
    finder(source).find(scopeOf({ measurement, tags, bucket, field }));
  const fits = ({ measurement: pattern, site, device, metric }: Mapping): boolean =>
    pattern !== undefined &&
    fitsPattern(measurement, pattern) &&
    [site, device, metric].every((source) => !source || find(source) !== undefined);
  const mapping = mappings.find(fits) ?? {};
  const site = readName(mapping.site ? find(mapping.site) : (tags.site ?? bucket ?? DEFAULT_SITE));
  if (site instanceof Problem) return new Problem(`the site ${site.text}`);
  const deviceTag = DEVICE_TAGS.find((key) => key in tags);
  const device = readName(mapping.device ? find(mapping.device) : deviceTag ? tags[deviceTag] : measurement);
  if (device instanceof Problem) return new Problem(`the device ${device.text}`);

  const taken = new Set([
    ...(mapping.site ? tagsTakenBy(mapping.site, tags) : ['site']),
    ...(mapping.device ? tagsTakenBy(mapping.device, tags) : [deviceTag]),
    ...(mapping.metric ? tagsTakenBy(mapping.metric, tags) : []),
  ]);
  const isIgnored = (key: string): boolean => mapping.ignore?.some((pattern) => fitsPattern(key, pattern)) ?? false;
  const rest = Object.keys(tags)
    .filter((key) => !taken.has(key) && !isIgnored(key))
    .sort(compareNames)
    .map((key) => `,${escaped(key)}=${escaped(tags[key]!)}`)
    .join('');
  // Each is shortened once here, so that long tags cost nothing for each field.
  const suffix = shortened(rest);
  const prefix = shortened(escaped(measurement).replaceAll('.', '\\.'));
  const metrics = new Map<string, string | Problem | null>();
  const nameOf = (written: string): string | Problem | null => {
    const field = unescaped(written);
    if (isIgnored(field)) return null;
    const head = mapping.metric ? escaped(String(find(mapping.metric, field))) : `${prefix}.${escaped(field)}`;
    return readName(shortened(untrimmable(head + suffix)));
  };
  const metricOf = (field: string): string | Problem | undefined => {
    const known = metrics.get(field);
    return (known === undefined ? entry(metrics, remember(field), nameOf) : known) ?? undefined;
  };
  // The last line's metrics are reused if it had the same keys. Those are slices of the request's text, so a strong
  // reference would keep the whole request in memory.
  let last: { fields: WeakRef<readonly string[]>; metrics: ReturnType<SeriesNames['metricsOf']> } | undefined;
  const metricsOf: SeriesNames['metricsOf'] = (fields) => {
    if (last?.fields.deref() !== fields) last = { fields: new WeakRef(fields), metrics: fields.map(metricOf) };
    return last.metrics;
  };
  return { site, device, metricsOf };
}

/** A copy of a piece of a request, which unlike the piece does not keep the whole request in memory. */
const detached = (text: string): string => Buffer.from(text).toString();

interface Memory {
  readonly buckets: Map<string | undefined, Map<string, SeriesNames | Problem>>;
  /** About how many characters it holds. */
  size: number;
}

const MEMORY_CHARACTERS = 8 * 2 ** 20;
/** What an entry costs besides its text. */
const ENTRY_CHARACTERS = 100;
const memories = new WeakMap<Config['mappings'], Memory>();

/** Names the series of a bucket. The names are remembered, since agents send the same series again and again. */
export function seriesNamer(bucket: string | undefined, config: Config): (series: string) => SeriesNames | Problem {
  const memory = memories.get(config.mappings) ?? { buckets: new Map(), size: 0 };
  memories.set(config.mappings, memory);
  const remember = (text: string): string => {
    memory.size += text.length + ENTRY_CHARACTERS;
    if (memory.size > MEMORY_CHARACTERS) {
      memory.buckets.clear();
      memory.size = 0;
    }
    return detached(text);
  };
  return (series) => {
    const known = entry(memory.buckets, bucket, () => new Map<string, SeriesNames | Problem>());
    let names = known.get(series);
    if (!names) {
      const kept = remember(series);
      names = namesOf(kept, bucket, config, remember);
      known.set(kept, names);
    }
    return names;
  };
}
