// Second pass over a file: turns its entries into readings, and counts what became of every row.

import { type Config, timeZoneOf } from '../../core/config/config.ts';
import { quote } from '../../core/errors.ts';
import { DELETED } from '../../core/readings/deletions.ts';
import type { DeviceId } from '../../core/readings/names.ts';
import type { Row } from '../../core/readings/reading-set.ts';
import type { Value } from '../../core/readings/series.ts';
import { earlinessProblem, expiryProblem, Problem, rangeProblem, readName, timeProblem } from '../fields.ts';
import { DEFAULT_SITE } from '../forms.ts';
import { adviceOnText } from '../label-text.ts';
import type { DecimalMark } from '../number-text.ts';
import {
  BAD_QUALITY,
  type Column,
  type Content,
  type DataEntry,
  type DateOrder,
  type DeviceCells,
  type Entry,
  type FileOptions,
  isAlwaysRead,
} from './entries.ts';
import type { Source } from './sources/source.ts';
import { Clock, SkippedTime } from './time/clock.ts';
import type { NumberedHours } from './time/numbered-hours.ts';
import { LabelCells } from './values/label-cells.ts';
import { NumberReader } from './values/numbers.ts';
import type { Values } from './values/values.ts';

/** A file, with what the first pass has settled. */
export interface SurveyedFile extends Values {
  readonly source: Source;
  readonly content: Content;
  readonly rows: number;
  /** Why it may be no table of readings at all, such as a list of stations. */
  readonly signOfMetadata: string | undefined;
  readonly dateOrder: DateOrder | undefined;
  readonly hours: NumberedHours;
  readonly timeFormats: ReadonlySet<string>;
  /** The zone or offset for each name in the file that is not plainly an offset. */
  readonly zones: ReadonlyMap<string, string>;
}

export interface Origin {
  readonly file: string;
  readonly line: number;
}

export interface FileRow extends Row, Origin {
  readonly sentAt?: number | undefined;
}

const MAX_KEPT_NAMES = 100_000;

/** What became of a file's rows and values, for the summary. */
export class Account {
  /** Every row is counted once. A row counts as `read` if any of its values was read. */
  readonly rows = { read: 0, missing: 0, rejected: 0, other: 0 };
  readonly values = { read: 0, missing: 0, rejected: 0, deletions: 0 };
  /** How many of the missing values have a bad quality. */
  bad = 0;
  readonly names = { site: new Set<string>(), device: new Set<string>(), metric: new Set<string>() };
  /** The zones that times without an offset were taken to be in. */
  readonly zones = new Set<string>();
  /** The sites whose configured zone was used, because neither the file nor a flag gave one. */
  readonly zonedSites = new Set<string>();
  /** The default names that were used, because neither the file nor a flag gave one. */
  readonly assumed: { site?: string; device?: string } = {};
  /** Which of the file's own names a flag replaced. */
  readonly replaced = new Set<'site' | 'device'>();
}

/** All that is settled about a column, gathered so that each cell costs one lookup. */
interface Settled {
  readonly isText: boolean;
  readonly mark: DecimalMark | undefined;
  readonly unit: string | undefined;
  readonly metric: string | Problem;
  isCounted: boolean;
}

/** The names for readings to which neither their file nor a flag gives any. */
export function defaultNames(source: Source, site = DEFAULT_SITE): DeviceId {
  const stem = readName(source.stem);
  return { site, device: stem instanceof Problem ? 'default' : stem };
}

export class FileReader {
  readonly account = new Account();
  readonly clock: Clock;
  readonly #file: SurveyedFile;
  readonly #options: FileOptions;
  readonly #config: Config;
  readonly #numbers: NumberReader;
  readonly #labels: LabelCells | undefined;
  readonly #settled = new Map<string, Settled>();
  readonly #onRejected: (origin: Origin, reason: string) => void;
  readonly #defaults: { readonly site: string; readonly device: string };

  constructor(
    file: SurveyedFile,
    options: FileOptions,
    config: Config,
    onRejected: (origin: Origin, reason: string) => void,
    defaultSite = DEFAULT_SITE,
  ) {
    this.#file = file;
    this.#options = options;
    this.#config = config;
    this.#onRejected = onRejected;
    this.clock = new Clock(file.hours, file.dateOrder);
    this.#numbers = new NumberReader(options);
    this.#defaults = defaultNames(file.source, defaultSite);
    this.#labels = LabelCells.for(options, config, this.#defaults);
  }

  /** Yields chunks of rows, in the file's order. */
  async *rows(): AsyncGenerator<FileRow[]> {
    for await (const entries of this.#file.content.entries()) {
      const now = Date.now();
      yield entries.flatMap((entry) => this.read(entry, now));
    }
  }

  /** Entries must come in the file's order. */
  read(entry: Entry, now = Date.now()): FileRow[] {
    const reasons = new Set(entry.kind === 'rejected' ? [entry.reason] : []);
    const rows =
      entry.kind === 'data' ? entry.devices.flatMap((ofDevice) => this.#readDevice(entry, ofDevice, now, reasons)) : [];
    for (const reason of reasons) this.#onRejected({ file: this.#file.source.name, line: entry.line }, reason);
    const outcome = rows.length > 0 ? 'read' : reasons.size > 0 ? 'rejected' : 'missing';
    this.account.rows[entry.kind === 'other' ? 'other' : outcome]++;
    return rows;
  }

  #readDevice({ line, sentAt }: DataEntry, ofDevice: DeviceCells, now: number, reasons: Set<string>): FileRow[] {
    const { account } = this;
    const reject = (reason: string): [] => {
      reasons.add(reason);
      return [];
    };
    const site = this.#name('site', ofDevice);
    const device = this.#name('device', ofDevice);
    if (site instanceof Problem) return reject(site.text);
    if (device instanceof Problem) return reject(device.text);
    const time = this.#timeOf(ofDevice, site);
    if (time instanceof Problem) {
      // Exports with a fixed grid leave the hour that clocks skip empty, and the end of a shorter column too.
      const isGap = time instanceof SkippedTime || time === ofDevice.time;
      if (!isGap || !ofDevice.cells.every((cell) => this.#numbers.isMissing(cell))) return reject(time.text);
      account.values.missing += ofDevice.cells.length;
      return [];
    }
    const isDeletion = ofDevice.columns[0]?.deleted;
    const untimely =
      timeProblem(time, now, this.#config) ?? (isDeletion ? expiryProblem : earlinessProblem)(time, this.#config, site);
    if (untimely) return reject(`the time ${untimely.text}`);
    const badSentAt = sentAt === undefined ? undefined : timeProblem(sentAt, now, this.#config);
    if (badSentAt) return reject(`sentAt ${badSentAt.text}`);

    const metrics: string[] = [];
    const values: Value[] = [];
    const id = { site, device };
    ofDevice.columns.forEach((column, index) => {
      const settled = this.#settled.get(column.label) ?? this.#settle(column);
      const value = column.deleted
        ? DELETED
        : this.#readCell(column, settled, ofDevice.cells[index], id, ofDevice.isLong);
      if (value instanceof Problem) {
        account.values.rejected++;
        reasons.add(value.text);
      } else if (value !== undefined && typeof settled.metric === 'string') {
        account.values[isDeletion ? 'deletions' : 'read']++;
        if (!settled.isCounted) account.names.metric.add(settled.metric);
        settled.isCounted = true;
        metrics.push(settled.metric);
        values.push(value);
      }
    });
    if (metrics.length === 0) return [];
    if (account.names.site.size < MAX_KEPT_NAMES) account.names.site.add(site);
    if (account.names.device.size < MAX_KEPT_NAMES) account.names.device.add(device);
    return [{ site, device, time, metrics, values, sentAt, file: this.#file.source.name, line }];
  }

  #timeOf(ofDevice: DeviceCells, site: string): number | Problem {
    const { time: stamp } = ofDevice;
    if (stamp instanceof Problem) return stamp;
    const own = (stamp.zone && this.#file.zones.get(stamp.zone)) || this.#file.content.headingZone;
    const zone = own ?? this.#options.timeZone ?? timeZoneOf(this.#config, site);
    if (stamp.offset === undefined) this.account.zones.add(zone);
    if (stamp.offset === undefined && !own && !this.#options.timeZone) this.account.zonedSites.add(site);
    const time = this.clock.instantOf(stamp, zone, ofDevice);
    if (typeof time === 'number') return time;
    if (!(time instanceof SkippedTime)) return new Problem(`the time ${time.text}`);
    const advice = own || stamp.offset !== undefined ? '' : `: give --time-zone ${time.remedy} that the file keeps`;
    return new SkippedTime(`the time ${time.text}${advice}`, time.remedy);
  }

  #settle({ label, metric }: Column): Settled {
    const { textColumns, marks, units } = this.#file;
    const settled = {
      isText: textColumns.has(label),
      mark: marks.get(label),
      unit: units.get(label),
      metric: readName(metric),
      isCounted: false,
    };
    if (this.#settled.size < MAX_KEPT_NAMES) this.#settled.set(label, settled);
    return settled;
  }

  /** Undefined for a missing value, and in a column of text that is no label. */
  #readCell(
    column: Column,
    { isText, mark, unit, metric }: Settled,
    cell: unknown,
    id: DeviceId,
    isLong = false,
  ): Value | Problem | undefined {
    const labels = this.#labels?.has(id, metric) ? this.#labels : undefined;
    if (!labels && isText && !isAlwaysRead(column, cell)) return undefined;
    const value = labels
      ? labels.read(cell, isLong || column.message !== undefined)
      : this.#numbers.read(cell, mark, unit);
    if (value === undefined) {
      this.account.values.missing++;
      if (cell === BAD_QUALITY) this.account.bad++;
      return undefined;
    }
    if (metric instanceof Problem) return new Problem(`the metric name ${quote(column.metric)} ${metric.text}`);
    const problem = value instanceof Problem ? value : rangeProblem(value, id, metric, this.#config);
    // In a table's column of numbers, stray text is a broken value, and no label.
    const advice = !labels && (column.message || column.kept) ? adviceOnText(cell) : '';
    return problem ? new Problem(`${column.label} ${problem.text}${advice}`) : value;
  }

  #name(role: 'site' | 'device', ofDevice: DeviceCells): string | Problem {
    const flag = this.#options[role];
    const own = ofDevice[role];
    if (flag === undefined && own === undefined) this.account.assumed[role] = this.#defaults[role];
    if (flag === undefined) return own ?? this.#defaults[role];
    if (typeof own === 'string' && own !== flag && own !== DEFAULT_SITE) this.account.replaced.add(role);
    return flag;
  }
}
