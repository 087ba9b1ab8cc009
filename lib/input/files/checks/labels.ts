// Finds a column or a title that names what each row measures, though no two rows share a time.
// `ingest` asks about a column without a role if:
// - its heading is like `sensor` or `room`, or it stands beside a lone `Value`, and it changes;
// - its names take turns, or keep alternating while the values jump with them;
// - the rows are sorted by it, and its names cover the same period; or
// - it is text that keeps alternating, or comes back together with the value. Where rows have several values, and come
//   at a steady rate or name their device, such text is taken for a state instead, and skipped.
// overwrites.ts asks about a column in which rows of one time differ.
import { entry } from '../../../core/collections.ts';
import { quote } from '../../../core/errors.ts';
import { DAY } from '../../../core/time/time.ts';
import { type Content, type DataEntry, type FileOptions, isBlank } from '../entries.ts';
import { ask, type Choice } from '../questions.ts';
import type { FileRow } from '../reader.ts';
import { nameOf } from '../tables/column-heads.ts';
import { wordsOf } from '../tables/headings.ts';

/** Bounds the memory: for each column, how many pairs of a series and a label are followed. */
const MAX_RUNS = 50_000;

export const LAST_WINS: Choice = { options: { lastWins: true }, meaning: 'keep only the last of each' };

export interface Suspect {
  readonly name: string;
  readonly values: readonly unknown[];
  /** Whether it would be read as a metric. */
  readonly isStored: boolean;
  /**
   * What its heading and cells suggest, which decides how much evidence a question needs:
   * - text: a `source` such as `sensor`, `tags` such as TT-101, a `state` such as `mode` or `note`, or any other `text`
   * - whole numbers: an `index` such as `channel`, or any other `number`
   */
  readonly kind: 'source' | 'tags' | 'state' | 'text' | 'index' | 'number';
}

export function saysRemark(heading: string): boolean {
  return /\b(?:notes?|comm?ent\w*|remarks?|message|bemerkung\w*|kommentar\w*|notiz\w*)\b/.test(wordsOf(heading));
}

/** The ways to make a column part of its rows' identity. */
export function labelChoices(label: string, { naming }: Content, { device, columns }: FileOptions): Choice[] {
  const hasDevice = device !== undefined || columns?.includes('{device}');
  const mayNameMetrics = !columns || naming?.metric.length !== 0;
  return [
    ...(hasDevice ? [] : [{ options: { deviceColumn: [...(naming?.device ?? []), label] } }]),
    ...(mayNameMetrics ? [{ options: { metricColumn: [...(naming?.metric ?? []), label] } }] : []),
  ];
}

export function titleChoices({ device, titles }: FileOptions): Choice[] {
  const roles = titles ? [] : device === undefined ? (['device', 'metric'] as const) : (['metric'] as const);
  return roles.map((role) => ({ options: { titles: role }, meaning: `each table has its own ${role}s` }));
}

/** Rows that follow each other with one label. */
interface Run {
  readonly label: unknown;
  /** The span of their times. */
  from: number;
  to: number;
  lastValue: number;
  nextLabel?: unknown;
}

interface Series {
  run: Run;
  previous?: Run;
  /** The latest finished run of each label. */
  readonly left: Map<unknown, Run>;
  time: number;
  gap: number;
}

/** How a label changes from row to row, within what would be one series. */
class Changes {
  /** Whether the value has become 0 as the label changed, as it does when a sensor fails. */
  fallsToZero = false;
  #steps = 0;
  #changes = 0;
  /** How often a label came back. */
  #returns = 0;
  /** Of those returns, how many followed the same label as last time. */
  #inTurn = 0;
  /** Of those returns, how many brought the value back across a jump, and how many to the very same number. */
  #jumpsBack = 0;
  #sameValues = 0;
  /** Counts the rows that come as long after the one before as that one did. */
  #onBeat = 0;
  /** Counts of the rows after a series' first run, and of those whose time lies within the run before their own. */
  #later = 0;
  #overlaps = 0;
  /** Counts the rows whose time lies within their own run, as it does in a shuffled file. */
  #unordered = 0;
  /** Whether each label comes only on one day of the week. */
  #isWeekly = true;
  #room = MAX_RUNS;
  readonly #firstTimes = new Map<unknown, number>();
  readonly #series = new Map<string, Series>();

  add(series: string, label: unknown, time: number, value: number): void {
    this.#isWeekly &&= Math.round((time - entry(this.#firstTimes, label, () => time)) / DAY) % 7 === 0;
    const seen = this.#series.get(series);
    const begun = { label, from: time, to: time, lastValue: value };
    if (!seen) {
      if (this.#room-- > 0) this.#series.set(series, { run: begun, left: new Map(), time, gap: 0 });
      return;
    }
    this.#steps++;
    if (Math.abs(time - seen.time - seen.gap) * 10 < Math.abs(seen.gap)) this.#onBeat++;
    [seen.gap, seen.time] = [time - seen.time, time];
    if (label !== seen.run.label) this.#change(seen, begun);
    const { run, previous } = seen;
    if (time > run.from && time < run.to) this.#unordered++;
    [run.from, run.to, run.lastValue] = [Math.min(run.from, time), Math.max(run.to, time), value];
    if (previous) this.#later++;
    if (previous && time > previous.from && time < previous.to) this.#overlaps++;
  }

  #change(seen: Series, begun: Run): void {
    const { run, left } = seen;
    const own = left.get(begun.label);
    this.#changes++;
    this.fallsToZero ||= begun.lastValue === 0 && run.lastValue !== 0;
    if (own) {
      const drift = Math.abs(begun.lastValue - own.lastValue);
      this.#returns++;
      if (left.get(run.label)?.nextLabel === begun.label) this.#inTurn++;
      if (drift * 4 < Math.abs(begun.lastValue - run.lastValue)) this.#jumpsBack++;
      if (drift === 0) this.#sameValues++;
    }
    run.nextLabel = begun.label;
    if (left.has(run.label) || this.#room-- > 0) left.set(run.label, run);
    [seen.previous, seen.run] = [run, begun];
  }

  /** Whether the rows come at a steady rate. */
  get areSteady(): boolean {
    return this.#steps >= 10 && this.#onBeat >= 0.8 * this.#steps;
  }

  /** Whether the rows are sorted by the label, and each label's rows cover the same period. */
  get areSideBySide(): boolean {
    return this.#overlaps > 0 && this.#overlaps * 4 >= this.#later && this.#unordered * 10 <= this.#steps;
  }

  /** @param isSnapshot whether each row seems to show one whole device, so that text is likely to be its state */
  suggestSeveralSeries({ kind, values }: Suspect, isSnapshot: boolean): boolean {
    if (this.#isWeekly && values.length >= 5 && values.length <= 7) return false;
    const [steps, changes, returns] = [this.#steps, this.#changes, this.#returns];
    const alternates = returns > 0 && changes * 5 > steps + 1;
    const takesTurns = changes >= 0.8 * steps && this.#inTurn >= Math.max(3, 0.7 * returns);
    // By chance, a value jumps back in about one return of seven, so many returns need a smaller share.
    const splitsValues = returns > 0 && this.#jumpsBack >= (returns < 20 ? 0.75 : 0.5) * returns;
    if (kind === 'source') return changes > 0;
    if (kind === 'index') return returns > 0 && changes >= 0.9 * steps;
    if (kind === 'number') return takesTurns && splitsValues && this.#sameValues * 2 < returns;
    if (takesTurns || (alternates && splitsValues)) return true;
    if (kind === 'state') return false;
    if (this.areSideBySide) return true;
    if (kind === 'tags') return isSnapshot ? splitsValues : returns > 0;
    return !isSnapshot && (alternates || splitsValues);
  }
}

export class LabelCheck {
  readonly #options: FileOptions;
  readonly #suspects: ReadonlyMap<string, readonly [Suspect, Changes]>;
  readonly #titles: Changes | undefined;
  /** Whether any row has several values. */
  #isWide = false;

  /** @param hasTitles whether the file has tables under different titles */
  constructor(suspects: readonly Suspect[], hasTitles: boolean, options: FileOptions) {
    this.#options = options;
    this.#suspects = new Map(suspects.map((suspect) => [suspect.name, [suspect, new Changes()]]));
    this.#titles = hasTitles && !options.titles && !options.lastWins ? new Changes() : undefined;
  }

  get isEmpty(): boolean {
    return this.#suspects.size === 0 && !this.#titles;
  }

  add({ row, section }: DataEntry, [first]: readonly FileRow[]): void {
    if (!row || !first || this.isEmpty) return;
    const { site, device, time } = first;
    const metrics = first.metrics.filter((_, index) => typeof first.values[index] === 'number');
    const values = first.values.filter((value) => typeof value === 'number');
    if (values.length === 0) return;
    const series = `${site}\0${device}\0${metrics[0]}`;
    this.#titles?.add(series, section?.title, time, values[0]!);
    this.#isWide ||= values.length > 1;
    for (const column of row.spare) {
      const [name, label] = [nameOf(column), row.cells[column.index]];
      // A column of numbers is itself among the values.
      const value = values[metrics[0] === name ? 1 : 0] ?? 0;
      if (!isBlank(label)) this.#suspects.get(name)?.[1].add(series, label, time, value);
    }
  }

  check(content: Content): void {
    for (const [suspect, changes] of this.#suspects.values()) {
      const isSnapshot = this.#isWide && (changes.areSteady || Boolean(content.naming?.device.length));
      if (!changes.suggestSeveralSeries(suspect, isSnapshot)) continue;
      const { name, values, isStored } = suspect;
      const mayBeQuality = !isStored && changes.fallsToZero && values.length <= 4 && !this.#options.qualityColumn;
      const examples = `${quote(values[0])} and ${quote(values[1])}${values.length > 2 ? ', among others' : ''}`;
      ask(`Its rows differ in ${quote(name)}, which holds ${examples}, and may name what each row measures`, [
        ...labelChoices(name, content, this.#options),
        isStored
          ? { options: { keep: [name] }, meaning: 'it is a metric' }
          : { options: { skip: [name] }, meaning: 'they are one series' },
        ...(mayBeQuality ? [{ options: { qualityColumn: name }, meaning: 'it marks bad rows' }] : []),
      ]);
    }
    if (!this.#titles?.areSideBySide) return;
    ask('Its tables have different titles, and cover the same period', [
      ...titleChoices(this.#options),
      { ...LAST_WINS, meaning: 'they are one series' },
    ]);
  }
}
