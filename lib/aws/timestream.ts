import {
  type _Record,
  RejectedRecordsException,
  TimestreamWriteClient,
  WriteRecordsCommand,
} from '@aws-sdk/client-timestream-write';
import pMap from 'p-map';
import type { Ports, StreamRecord } from '../core/ports.ts';
import { withoutDeletions } from '../core/readings/deletions.ts';
import type { Order } from '../core/readings/order.ts';
import type { DeviceReadings } from '../core/readings/reading-set.ts';
import { withoutRemoved } from '../core/readings/removals.ts';
import { formatTime } from '../core/time/time.ts';
import type { RejectedRecord } from '../input/records.ts';
import { addRejected } from '../lake/index.ts';
import { withSettings } from '../setup/settings.ts';
import { decodeDelivery, type TimelinePorts } from '../streams/config-timeline.ts';
import { clientOptions } from './requests.ts';

const READINGS_PER_CALL = 100;
const SENDS_PER_MILLISECOND = 1_000;

interface Mirrored {
  readonly site: string;
  readonly device: string;
  readonly metric: string;
  readonly time: number;
  readonly value: number;
  readonly order: Order;
}

/**
 * A reading's order as a Timestream version, of which the highest wins. Kinesis's sequence numbers are too long to fit,
 * so two sends without a `sentAt` that arrive in the same millisecond get the same version.
 */
function versionOf({ sentAt, sequence }: Order): number {
  return sentAt * SENDS_PER_MILLISECOND + Math.min(Number(sequence) + 1, SENDS_PER_MILLISECOND - 1);
}

/** The metric is a dimension, since Timestream limits how many measure names there are and how they are spelt. */
function recordOf({ site, device, metric, time, value, order }: Mirrored): _Record {
  return {
    Dimensions: Object.entries({ site, device, metric }).map(([Name, Value]) => ({ Name, Value })),
    Time: String(time),
    MeasureValue: String(value),
    Version: versionOf(order),
  };
}

function* callsOf(devices: readonly DeviceReadings[]): Generator<Mirrored[]> {
  let call: Mirrored[] = [];
  for (const { site, device, series } of devices) {
    // Timestream has no way to delete a record.
    for (const { metric, times, values, orders } of withoutDeletions(series)) {
      for (const [index, time] of times.entries()) {
        if (call.push({ site, device, metric, time, value: values[index]!, order: orders[index]! }) < READINGS_PER_CALL)
          continue;
        yield call;
        call = [];
      }
    }
  }
  if (call.length > 0) yield call;
}

/** A copy of the readings in Timestream for LiveAnalytics. Nothing in Windrow reads it. */
export class TimestreamMirror {
  readonly #client = new TimestreamWriteClient(clientOptions({ maxAttempts: 10 }));
  readonly #names: { DatabaseName: string; TableName: string };

  constructor({ database, table }: { database: string; table: string }) {
    this.#names = { DatabaseName: database, TableName: table };
  }

  /** Readings that Timestream refuses are kept as rejected messages. Malformed records are left to the archiver. */
  async mirror(
    ports: TimelinePorts & Pick<Ports, 'lake'>,
    records: readonly StreamRecord[],
  ): Promise<{ readings: number; rejected: number }> {
    const { readings } = await decodeDelivery(ports, records);
    const calls = callsOf(withoutRemoved((await withSettings(ports)).config, readings.devices()));
    const rejected = (await pMap(calls, (call) => this.#write(call, records[0]!), { concurrency: 16 })).flat();
    await addRejected(ports.lake, rejected);
    return { readings: readings.size, rejected: rejected.length };
  }

  async #write(readings: readonly Mirrored[], origin: StreamRecord): Promise<RejectedRecord[]> {
    const command = new WriteRecordsCommand({
      ...this.#names,
      CommonAttributes: { MeasureName: 'value', MeasureValueType: 'DOUBLE', TimeUnit: 'MILLISECONDS' },
      Records: readings.map(recordOf),
    });
    try {
      await this.#client.send(command);
      return [];
    } catch (error) {
      // The call's other readings have been stored.
      if (!(error instanceof RejectedRecordsException && error.RejectedRecords)) throw error;
      return error.RejectedRecords.flatMap(({ RecordIndex = 0, Reason, ExistingVersion = 0 }) => {
        const { site, device, metric, time, value, order } = readings[RecordIndex]!;
        // Timestream already holds a later correction, so nothing is lost.
        if (ExistingVersion > versionOf(order)) return [];
        const message = { site, device, time: formatTime(time), values: { [metric]: value }, sentAt: order.sentAt };
        return {
          record: { ...origin, data: Buffer.from(JSON.stringify(message)) },
          rejected: [{ message: 1, reason: `not mirrored to Timestream: ${Reason}` }],
        };
      });
    }
  }
}
