import { ErrorCode } from "@millrace/protocol";
import { type BatchOptions, buildBatch } from "../batch/builder.ts";
import { buildEndTxnMarker } from "../batch/control.ts";
import * as Batch from "../batch-header.ts";
import { COMPRESSIONS, compress } from "../compression/codecs.ts";
import { altered, legacyMessage, withPayload } from "./samples.ts";

export interface ProduceCase {
  readonly name: string;
  readonly records: Buffer;
  readonly errorCode: ErrorCode;
  /** The indexes that the reply's record errors name. */
  readonly badRecords?: readonly number[];
  readonly apiVersion?: number;
  /** What Kafka answers instead, where we differ on purpose. */
  readonly kafkaErrorCode?: ErrorCode;
}

const { NONE, CORRUPT_MESSAGE, INVALID_RECORD, INVALID_TIMESTAMP, MESSAGE_TOO_LARGE } = ErrorCode;
const DAY_MS = 86_400_000;

const KAFKA_DIFFERS = new Map<string, ErrorCode>([
  // Kafka fails inside on these two.
  ["a size below a header's", ErrorCode.UNKNOWN_SERVER_ERROR],
  ["offset deltas out of order (lz4)", ErrorCode.UNKNOWN_SERVER_ERROR],
  // Kafka stores this, though the record's length is false.
  ["a record longer than its batch (lz4)", NONE],
]);

/**
 * Records with the answers that they must get, for a compacted topic that takes batches of 10,000
 * bytes, decompressed records of 20,000 bytes and timestamps within an hour of `nowMs`.
 */
export function produceCases(nowMs: number): ProduceCase[] {
  return [...headerCases(nowMs), ...framingCases(nowMs), ...recordCases(nowMs)].map((produceCase) => ({
    ...produceCase,
    kafkaErrorCode: KAFKA_DIFFERS.get(produceCase.name),
  }));
}

function sample(timestamp: number, options: BatchOptions = {}): Buffer {
  return buildBatch(
    ["a", "b"].map((key) => ({ key, value: "v" })),
    { timestamp, ...options },
  );
}

function headerCases(nowMs: number): ProduceCase[] {
  const good = sample(nowMs);
  const set = (setter: typeof Batch.setMagic, value: number): Buffer =>
    altered(good, (copy) => setter(copy, 0, value));
  const marker = buildEndTxnMarker({
    producerId: 1,
    producerEpoch: 0,
    coordinatorEpoch: 0,
    committed: true,
    timestamp: nowMs,
  });
  const zstd = sample(nowMs, { compression: "zstd" });
  const rows: [string, Buffer, ErrorCode][] = [
    ["any leader epoch", set(Batch.setPartitionLeaderEpoch, 99), NONE],
    ["a max timestamp of -1", set(Batch.setMaxTimestamp, -1), NONE],
    ["a sequence without a producer id", set(Batch.setBaseSequence, 7), NONE],
    ["a batch marked LogAppendTime", set(Batch.setAttributes, Batch.LOG_APPEND_TIME_FLAG), NONE],
    ["a batch followed by part of another", Buffer.concat([good, good.subarray(0, 30)]), NONE],
    ["a batch followed by zeros", Buffer.concat([good, Buffer.alloc(30)]), CORRUPT_MESSAGE],
    ["no bytes", Buffer.alloc(0), INVALID_RECORD],
    ["a batch that is cut short", good.subarray(0, -1), INVALID_RECORD],
    ["two batches", Buffer.concat([good, good]), INVALID_RECORD],
    ["a negative size", set(Batch.setSize, -5), CORRUPT_MESSAGE],
    ["a size below a header's", set(Batch.setSize, 40).subarray(0, 40), CORRUPT_MESSAGE],
    ["an unknown magic", set(Batch.setMagic, 3), CORRUPT_MESSAGE],
    ["a legacy message in a new request", legacyMessage(1, { key: good, value: good }), INVALID_RECORD],
    ["a wrong CRC", Buffer.concat([good.subarray(0, -1), Buffer.of(1)]), CORRUPT_MESSAGE],
    ["a base offset other than 0", set(Batch.setBaseOffset, 5), INVALID_RECORD],
    ["a count of 0", set(Batch.setRecordCount, 0), INVALID_RECORD],
    ["a count that differs from the offsets", set(Batch.setLastOffsetDelta, 5), INVALID_RECORD],
    ["a producer id without a sequence", set(Batch.setProducerId, 5), INVALID_RECORD],
    [
      "a control batch",
      altered(marker, (copy) => Batch.setAttributes(copy, 0, Batch.CONTROL_FLAG)),
      INVALID_RECORD,
    ],
    [
      "a batch over max.message.bytes",
      buildBatch([{ key: "k", value: "x".repeat(10_000) }]),
      MESSAGE_TOO_LARGE,
    ],
  ];
  return [
    ...rows.map(([name, records, errorCode]) => ({ name, records, errorCode })),
    {
      name: "zstd in Produce v6",
      records: zstd,
      apiVersion: 6,
      errorCode: ErrorCode.UNSUPPORTED_COMPRESSION_TYPE,
    },
    { name: "zstd in Produce v7", records: zstd, apiVersion: 7, errorCode: NONE },
  ];
}

function framingCases(nowMs: number): ProduceCase[] {
  // Length, attributes, time delta, offset delta, key, value and header count.
  const first = "10 00 00 00 0261 0276 00";
  const rows: [string, string, ErrorCode][] = [
    ["valid records", "10 00 00 02 0262 0276 00", NONE],
    ["offset deltas out of order", "10 00 00 0a 0262 0276 00", NONE],
    ["a missing record", "", INVALID_RECORD],
    ["one record too many", first + first, INVALID_RECORD],
    ["a record longer than its fields", "12 00 00 02 0262 0276 00 00", INVALID_RECORD],
    ["a record longer than its batch", "7e 00 00 02 0262 0276 00", INVALID_RECORD],
    ["a value longer than its record", "10 00 00 02 0262 7e76 00", INVALID_RECORD],
    ["a negative header count", "10 00 00 02 0262 0276 01", INVALID_RECORD],
    ["a header with a null key", "14 00 00 02 0262 0276 02 01 01", INVALID_RECORD],
  ];
  return (["none", "lz4"] as const).flatMap((compression) =>
    rows.map(([name, second, errorCode]) => {
      const payload = compress(compression, Buffer.from((first + second).replaceAll(" ", ""), "hex"));
      return {
        name: `${name} (${compression})`,
        records: withPayload(sample(nowMs), payload, compression),
        errorCode,
      };
    }),
  );
}

function recordCases(nowMs: number): ProduceCase[] {
  const good = { key: "k", value: "v", timestamp: nowMs };
  const keyless = { ...good, key: null };
  const old = { ...good, timestamp: nowMs - DAY_MS };
  const early = { ...good, timestamp: nowMs + DAY_MS };
  const rows: [string, Parameters<typeof buildBatch>[0], ErrorCode, number[]][] = [
    ["a record with no timestamp", [{ ...good, timestamp: -1 }], NONE, []],
    ["keyless records", [good, keyless, good, keyless], INVALID_RECORD, [1, 3]],
    ["timestamps out of range", [old, good, early], INVALID_TIMESTAMP, [0, 2]],
    ["a keyless record and an old one", [keyless, old], INVALID_TIMESTAMP, [0, 1]],
  ];
  const large = buildBatch([{ ...good, value: "x".repeat(21_000) }], { compression: "gzip" });
  return [
    ...COMPRESSIONS.flatMap((compression) =>
      rows.map(([name, records, errorCode, badRecords]) => ({
        name: `${name} (${compression})`,
        records: buildBatch(records, { compression }),
        errorCode,
        badRecords,
      })),
    ),
    { name: "a record over max.decompressed.message.bytes", records: large, errorCode: INVALID_RECORD },
  ];
}
