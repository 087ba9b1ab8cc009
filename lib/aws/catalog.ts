import {
  BatchCreatePartitionCommand,
  BatchDeletePartitionCommand,
  BatchUpdatePartitionCommand,
  type ErrorDetail,
  GetTableCommand,
  GlueClient,
  type PartitionInput,
  paginateGetPartitions,
} from '@aws-sdk/client-glue';
import { chunk } from '../core/collections.ts';
import type { Catalog } from '../core/ports.ts';
import { clientOptions } from './requests.ts';

const PARTITIONS_PER_CALL = 100;
const PARTITIONS_PER_DELETION = 25;

/** Throws for the first failed entry. Glue's Batch* calls succeed even when some of their entries fail. */
function checkEntries(table: string, [failure]: readonly { ErrorDetail?: ErrorDetail | undefined }[]): void {
  if (!failure) return;
  const { ErrorCode, ErrorMessage } = failure.ErrorDetail ?? {};
  throw new Error(`Glue refused a partition of ${table}: ${ErrorCode}: ${ErrorMessage}`);
}

export class GlueCatalog implements Catalog {
  readonly #client = new GlueClient(clientOptions());
  readonly #database: string;
  readonly #root: string;

  constructor(database: string, bucket: string) {
    this.#database = database;
    this.#root = `s3://${bucket}/`;
  }

  async folders(table: string): Promise<Map<string, string>> {
    const folders = new Map<string, string>();
    const query = { DatabaseName: this.#database, TableName: table, ExcludeColumnSchema: true };
    for await (const { Partitions = [] } of paginateGetPartitions({ client: this.#client }, query)) {
      for (const { Values, StorageDescriptor } of Partitions) {
        // Other tools drop the trailing slash. It is put back, or every daily job would see a changed folder and update
        // the partition again.
        folders.set(Values![0]!, (StorageDescriptor?.Location ?? '').replace(this.#root, '').replace(/\/?$/, '/'));
      }
    }
    return folders;
  }

  async point(table: string, folders: ReadonlyMap<string, string>): Promise<void> {
    const names = { DatabaseName: this.#database, TableName: table };
    const { Table } = await this.#client.send(new GetTableCommand({ DatabaseName: this.#database, Name: table }));
    const partitions = [...folders].map(
      ([day, folder]): PartitionInput => ({
        Values: [day],
        StorageDescriptor: { ...Table?.StorageDescriptor, Location: this.#root + folder },
      }),
    );
    for (const inputs of chunk(partitions, PARTITIONS_PER_CALL)) {
      const { Errors = [] } = await this.#client.send(
        new BatchCreatePartitionCommand({ ...names, PartitionInputList: inputs }),
      );
      checkEntries(
        table,
        Errors.filter(({ ErrorDetail }) => ErrorDetail?.ErrorCode !== 'AlreadyExistsException'),
      );
      const existing = new Set(Errors.map(({ PartitionValues }) => PartitionValues?.[0]));
      const Entries = inputs
        .filter(({ Values }) => existing.has(Values![0]))
        .map((partition) => ({ PartitionValueList: partition.Values, PartitionInput: partition }));
      if (Entries.length === 0) continue;
      const moved = await this.#client.send(new BatchUpdatePartitionCommand({ ...names, Entries }));
      checkEntries(table, moved.Errors ?? []);
    }
  }

  async drop(table: string, days: readonly string[]): Promise<void> {
    for (const some of chunk(days, PARTITIONS_PER_DELETION)) {
      const PartitionsToDelete = some.map((day) => ({ Values: [day] }));
      const { Errors = [] } = await this.#client.send(
        new BatchDeletePartitionCommand({ DatabaseName: this.#database, TableName: table, PartitionsToDelete }),
      );
      checkEntries(
        table,
        Errors.filter(({ ErrorDetail }) => ErrorDetail?.ErrorCode !== 'EntityNotFoundException'),
      );
    }
  }
}
