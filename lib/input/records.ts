import { isUtf8 } from 'node:buffer';
import type { Config } from '../core/config/config.ts';
import { messageOf } from '../core/errors.ts';
import type { StreamRecord } from '../core/ports.ts';
import type { DeviceId } from '../core/readings/names.ts';
import type { Order } from '../core/readings/order.ts';
import { ReadingSet, type Row } from '../core/readings/reading-set.ts';
import { asBuffer } from '../core/storage/bytes.ts';
import type { Refusal } from '../core/wire/tokens.ts';
import { Allowance } from './allowance.ts';
import { isCommitted, openCommitted } from './committed.ts';
import { OverLimit, openEnvelopes } from './envelopes.ts';
import { Problem } from './fields.ts';
import { INPUT_LIMITS } from './limits.ts';
import { looksLikeLines, type Precision } from './line-protocol/parse.ts';
import { readLines } from './line-protocol/read.ts';
import { isEventTopic } from './mapping/match.ts';
import { type Marker, openMarker } from './marker.ts';
import { type MessageContext, type MessageSink, type ReportCommand, readMessages } from './messages.ts';
import { checkRules, isPacked, unpack } from './packed.ts';
import { isParcel, openParcel } from './parcel.ts';
import { openProbe, type Probe } from './probe.ts';
import { openRelayed } from './relayed.ts';

export interface Rejection {
  /** Which message of the request or record, from 1. */
  readonly message: number;
  readonly reason: string;
}

export interface SendContext extends MessageContext {
  /** If given, the content is line protocol, whatever it looks like. */
  readonly precision?: Precision | undefined;
}

const MAX_LISTED_REJECTIONS = 100;
const MAX_REMARKS = 5;
const MAX_DEVICE_TIMED = 100;

/**
 * Decodes one HTTP request or stream record into `readings`. All its readings get the same order, unless a message has
 * its own `sentAt`.
 */
export class SendDecoder implements MessageSink {
  readonly commands: ReportCommand[] = [];
  /** The first rejections; `rejectedCount` counts them all. */
  readonly rejected: Rejection[] = [];
  rejectedCount = 0;
  /** The first few remarks. */
  readonly remarks: Refusal[] = [];
  /** The first rows that devices timed with their own clocks. */
  readonly deviceTimed: Row[] = [];
  readonly passed = { skipped: 0, rounded: 0 };
  /** Whether any of it was line protocol. */
  hadLines = false;
  hadReadings = false;
  /** Which limit stopped the decoding, if one did. It is also listed as the first rejection. */
  overLimit: string | undefined;
  #position = 0;
  #senders: Map<Rejection, DeviceId> | undefined;
  readonly #readings: ReadingSet;
  readonly #order: Order;
  #ordersBySentAt: Map<number, Order> | undefined;

  constructor(readings: ReadingSet, order: Order) {
    this.#readings = readings;
    this.#order = order;
  }

  /** Never throws: what cannot be read is rejected. */
  read(data: Uint8Array, given: SendContext): this {
    const context = { ...given, allowance: new Allowance() };
    const { topic, config } = context;
    try {
      if (topic !== undefined && topic.length > INPUT_LIMITS.topicCharacters)
        throw new OverLimit(`its topic is longer than the limit of ${INPUT_LIMITS.topicCharacters} characters`);
      openEnvelopes(data, (content) => this.#readContent(content, context));
    } catch (error) {
      if (!(error instanceof OverLimit)) throw error;
      this.overLimit = error.message;
      this.rejectedCount++;
      this.rejected.unshift({ message: this.#position + 1, reason: error.message });
      this.rejected.splice(MAX_LISTED_REJECTIONS);
    }
    // A device's status may be plain text, binary or nested too deeply, and is still no error.
    if (this.rejectedCount > 0 && !this.hadReadings && topic !== undefined && isEventTopic(topic, config)) {
      this.passed.skipped++;
      this.rejectedCount = this.rejected.length = 0;
      this.overLimit = undefined;
    }
    return this;
  }

  #readContent(content: Uint8Array | Problem, context: SendContext): void {
    if (content instanceof Problem) this.reject(content.text, this.nextPosition());
    else if (isPacked(content)) this.#readPacked(content, context);
    else if (context.isFromStream && isCommitted(content)) this.#readCommitted(content, context);
    else if (context.isFromStream && isParcel(content)) this.#readParcel(content, context);
    else if (isUtf8(content)) this.#readText(asBuffer(content).toString(), context);
    else this.reject('not UTF-8 text', this.nextPosition());
  }

  #readText(text: string, context: SendContext): void {
    if (context.precision || looksLikeLines(text)) {
      this.hadLines = true;
      readLines(text, context.precision ?? 'auto', context, this);
    } else readMessages(text, context, this);
  }

  #readPacked(content: Uint8Array, context: MessageContext): void {
    const position = this.nextPosition();
    try {
      const readings = unpack(content, context);
      if (!context.isFromStream) checkRules(readings, context.config);
      this.#readings.addDevice(readings);
    } catch (error) {
      this.reject(`not a valid packed record: ${messageOf(error)}`, position);
    }
  }

  #readCommitted(content: Uint8Array, context: MessageContext): void {
    try {
      for (const packed of openCommitted(content)) this.#readings.addDevice(unpack(packed, context));
    } catch (error) {
      this.reject(`not a valid record of results: ${messageOf(error)}`, this.nextPosition());
    }
  }

  #readParcel(content: Uint8Array, context: MessageContext): void {
    try {
      for (const packed of openParcel(content).records) this.#readPacked(packed, context);
    } catch (error) {
      if (error instanceof OverLimit) throw error;
      this.reject(`not a valid parcel: ${messageOf(error)}`, this.nextPosition());
    }
  }

  get wantsReasons(): boolean {
    return this.rejectedCount < MAX_LISTED_REJECTIONS;
  }

  nextPosition(): number {
    return ++this.#position;
  }

  row(row: Row, sentAt: number | undefined, isDeviceTime = false): void {
    if (isDeviceTime && this.deviceTimed.length < MAX_DEVICE_TIMED) this.deviceTimed.push(row);
    let order = this.#order;
    if (sentAt !== undefined) {
      this.#ordersBySentAt ??= new Map();
      order = this.#ordersBySentAt.get(sentAt) ?? { sentAt, sequence: '' };
      this.#ordersBySentAt.set(sentAt, order);
    }
    this.#readings.add(row, order);
  }

  command(command: ReportCommand, message: number): void {
    if (this.commands.length < INPUT_LIMITS.commandsPerSend) this.commands.push(command);
    else this.reject(`it is past the limit of ${INPUT_LIMITS.commandsPerSend} commands in one record`, message);
  }

  remark(reason: string, { site, device }: DeviceId): void {
    if (this.remarks.length < MAX_REMARKS) this.remarks.push({ reason, site, device });
  }

  /** The device of one of `rejected`, if its message named one. */
  senderOf(rejection: Rejection): DeviceId | undefined {
    return this.#senders?.get(rejection);
  }

  reject(reason: string, message: number, sender?: DeviceId): void {
    if (this.rejectedCount++ < MAX_LISTED_REJECTIONS) {
      const rejection = { message, reason };
      this.rejected.push(rejection);
      this.#senders ??= new Map();
      if (sender) this.#senders.set(rejection, { site: sender.site, device: sender.device });
    }
    if (this.rejectedCount < INPUT_LIMITS.rejectionsPerSend) return;
    throw new OverLimit(
      `it reaches the limit of ${INPUT_LIMITS.rejectionsPerSend} rejections, and was read no further`,
    );
  }
}

export interface RejectedRecord {
  readonly record: StreamRecord;
  readonly rejected: readonly Rejection[];
}

export interface DecodedRecords {
  readonly readings: ReadingSet;
  readonly commands: ReportCommand[];
  readonly probes: Probe[];
  readonly markers: Marker[];
  readonly rejected: RejectedRecord[];
  readonly deviceTimed: Row[];
}

/** False for packed records and parcels, whose readings the API has judged already, for formulas' results, probes and markers. */
export function dependsOnConfig({ data }: StreamRecord): boolean {
  return !isPacked(data) && !isParcel(data) && !isCommitted(data) && !openProbe(data) && !openMarker(data);
}

/** The outcome depends on each record and its configuration alone. Consumers call `decodeDelivery`, which picks that. */
export function decodeRecords(
  records: readonly StreamRecord[],
  configs: Config | ((record: StreamRecord) => Config),
): DecodedRecords {
  const decoded: DecodedRecords = {
    readings: new ReadingSet(),
    commands: [],
    probes: [],
    markers: [],
    rejected: [],
    deviceTimed: [],
  };
  for (const record of records) {
    const { data, arrivedAt, sequence } = record;
    const probe = openProbe(data);
    const marker = openMarker(data);
    if (probe) decoded.probes.push(probe);
    if (marker) decoded.markers.push(marker);
    if (probe || marker) continue;
    const relayed = openRelayed(data);
    if (relayed?.rejected) {
      decoded.rejected.push({ record, rejected: relayed.rejected });
      continue;
    }
    const config = typeof configs === 'function' ? configs(record) : configs;
    const context = { config, arrivedAt, isFromStream: true, ...relayed?.origin };
    const send = new SendDecoder(decoded.readings, { sentAt: context.arrivedAt, sequence });
    send.read(relayed?.payload ?? data, context);
    for (const command of send.commands) decoded.commands.push(command);
    decoded.deviceTimed.push(...send.deviceTimed);
    if (send.rejectedCount > 0) decoded.rejected.push({ record, rejected: send.rejected });
  }
  return decoded;
}
