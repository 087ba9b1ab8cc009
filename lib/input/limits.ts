const MIB = 2 ** 20;

/** Limits on messages and files, in addition to lib/core/limits.ts. docs/reliability.md lists the main ones. */
export const INPUT_LIMITS = {
  /** One JSON message, one row of a table, or one cell. */
  rowCharacters: 4 * MIB,
  /** Set above the number of well-formed messages that fit in one request. */
  rejectionsPerSend: 100_000,
  /** SenML records, and the messages and parts of every form that does more than name fields. */
  partsPerSend: 100_000,
  /** The elements and keys that `each` walks, also in forms that then turn out not to fit. */
  walkedPerSend: 1_000_000,
  /** The elements and keys within nested values. */
  nestedPerSend: 500_000,
  /** In line protocol, the different measurements with their tags, and the different fields of them all. */
  tagSetsPerSend: 50_000,
  seriesPerSend: 250_000,
  topicCharacters: 1_000,
  /** An MQTT payload that is a bare value. */
  bareCharacters: 2 ** 16,
  /** A measurement of line protocol with its tags. */
  seriesCharacters: 8_192,
  /** How much of a rejected MQTT message is kept. It must fit a stream record in base64, with its topic and reasons. */
  rejectedMqttBytes: MIB / 4,
  /** Kept low, since each command is answered with a whole site's latest readings. */
  commandsPerSend: 100,
  /** Layers of wrapping: enough for gzip within a KPL aggregate within gzip. */
  envelopes: 3,
  columns: 10_000,
  metricsPerFile: 200_000,
  /**
   * Bounds the memory for counting repeated readings, in runs of evenly spaced times. Past it, only the count stops.
   */
  repeatRuns: 3_000_000,
  /** A file's table must begin within this many rows. */
  headRows: 1_000,
  /** A compressed file may unpack to `unpackedFileBytes`, or to `unpackedRatio` times its size if that is more. */
  unpackedFileBytes: 64 * MIB,
  unpackedRatio: 300,
  /** A workbook's shared text, styles and list of sheets are held in memory, each up to this size. */
  workbookPartBytes: 64 * MIB,
  workbookParts: 10_000,
  workbookSheets: 500,
  xmlNesting: 64,
  /** Parquet is decoded a page at a time: the size of one page, and of the open pages of all columns together. */
  parquetPageBytes: 128 * MIB,
  parquetOpenBytes: 512 * MIB,
} as const;
