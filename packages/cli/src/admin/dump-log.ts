import { readFileSync, statSync } from "node:fs";
import { basename } from "node:path";
import { type Int64, readExactInt64 } from "@millrace/protocol";
import {
  Batch,
  CorruptRecordsError,
  compressionOf,
  DecompressionLimitError,
  readBatch,
  readEndTxnMarker,
  type StoredRecord,
} from "@millrace/records";
import { createSystemDisk, inspectPartition, inspectSegment } from "@millrace/storage";
import { toReadError } from "./input/files.ts";
import { CommandError, commaSeparated } from "./input/usage.ts";
import { bytesText, pluralize, table, timeText } from "./output/format.ts";
import { reportFailure, withErrorReporting } from "./output/reporting.ts";
import { escapedBytes, jsonText, printLines, printNote, write } from "./output/terminal.ts";
import { jsonContent } from "./records/record-format.ts";

interface Flags {
  readonly files?: string;
  readonly deepIteration?: true;
  readonly printDataLog?: true;
  readonly json?: true;
}

interface BatchInfo {
  readonly position: number;
  readonly size: number;
  readonly baseOffset: number;
  readonly lastOffset: number;
  readonly count: number;
  readonly leaderEpoch: number;
  readonly producerId: number;
  readonly producerEpoch: number;
  readonly baseSequence: number;
  readonly maxTimestampMs: Int64;
  readonly compression?: string;
  readonly kind?: string;
  readonly damage?: string;
  readonly records?: StoredRecord[];
}

/** The rows are printed as they are read, so the widths are fixed. */
const COLUMNS = Object.entries({
  POSITION: 10,
  SIZE: 8,
  BASE: 10,
  LAST: 10,
  COUNT: 6,
  EPOCH: 5,
  PRODUCER: 10,
  SEQUENCE: 8,
  CODEC: 6,
  "MAX-TIME": 24,
  KIND: 0,
});
const row = (cells: readonly (string | number)[]): string =>
  cells.map((cell, index) => String(cell).padStart(COLUMNS[index]?.[1] ?? 0)).join("  ");

export function dumpLog(args: readonly string[], flags: Flags): Promise<void> {
  return withErrorReporting(async () => {
    const paths = [...args, ...commaSeparated(flags.files === undefined ? [] : [flags.files])];
    if (paths.length === 0)
      throw new CommandError("Name a partition's folder or a .log file, such as data/broker-1/orders-0.");
    for (const path of paths) {
      await dumpPath(path, flags).catch((error: unknown) => {
        throw toReadError(path, error);
      });
    }
  });
}

async function dumpPath(path: string, flags: Flags): Promise<void> {
  const stats = statSync(path);
  if (stats.isDirectory()) return dumpFolder(path, flags);
  if (stats.isFile() && /\.(time)?index$/.test(path)) return dumpIndex(path, flags);
  if (stats.isFile() && /\.log(\.\w+|\.[\d-]+\.cut)?$/.test(path)) return dumpSegment(path, flags);
  throw new CommandError(`${path} is not a partition's folder, or a .log, .cut, .index or .timeindex file.`);
}

async function dumpFolder(path: string, flags: Flags): Promise<void> {
  const { topicId, epochs, segments } = inspectPartition(createSystemDisk(), path);
  if (segments.length === 0 && topicId === undefined && !/-\d+$/.test(basename(path)))
    throw new CommandError(
      `${path} holds no segment. Name a partition's folder, such as data/broker-1/orders-0.`,
    );
  const starts = epochs.map(({ epoch, startOffset }) => `${epoch} from offset ${startOffset}`).join(", ");
  if (flags.json) await write(`${jsonText({ type: "partition", path, topicId, epochs })}\n`);
  else
    await printLines([
      `Partition ${path}, topic id ${topicId ?? "unknown"}`,
      `Leader epochs: ${starts || "none saved"}`,
      "",
    ]);
  if (segments.length === 0) printNote("The partition has no segment, since nothing has been written to it.");
  for (const segment of segments) await dumpSegment(segment.path, flags);
}

async function dumpIndex(path: string, flags: Flags): Promise<void> {
  const base = Number.parseInt(basename(path), 10) || 0;
  const isByTime = path.endsWith(".timeindex");
  const entryBytes = isByTime ? 12 : 8;
  const bytes = readFileSync(path);
  const entries = Array.from({ length: Math.floor(bytes.length / entryBytes) }, (_, index) => {
    const at = index * entryBytes;
    return isByTime
      ? { offset: base + bytes.readInt32BE(at + 8), timestampMs: readExactInt64(bytes, at) }
      : { offset: base + bytes.readInt32BE(at), position: bytes.readInt32BE(at + 4) };
  });
  const rows = entries.map(({ offset, position, timestampMs }) => [
    offset,
    timestampMs === undefined ? position : timeText(timestampMs),
  ]);
  if (flags.json)
    await write(entries.map((entry) => `${jsonText({ type: "index", path, ...entry })}\n`).join(""));
  else await printLines([`Index ${path}`, ...table(["OFFSET", isByTime ? "TIME" : "POSITION"], rows)]);
  if (bytes.length % entryBytes > 0) reportFailure(`${path} ends within an entry.`);
}

function contentOf(batch: Buffer, isDeep: boolean): Partial<BatchInfo> {
  try {
    const marker = readEndTxnMarker(batch);
    const data = Batch.isTransactional(batch, 0) ? "transactional" : "data";
    const kind = marker
      ? marker.committed
        ? "commit"
        : "abort"
      : Batch.isControl(batch, 0)
        ? "control"
        : data;
    return {
      compression: compressionOf(batch, 0),
      kind,
      records: isDeep && !marker ? readBatch(batch) : undefined,
    };
  } catch (error) {
    if (error instanceof CorruptRecordsError || error instanceof DecompressionLimitError)
      return { damage: error.message };
    throw error;
  }
}

function batchInfoOf(batch: Buffer, position: number): BatchInfo {
  return {
    position,
    size: batch.length,
    baseOffset: Batch.baseOffset(batch, 0),
    lastOffset: Batch.lastOffset(batch, 0),
    count: Batch.recordCount(batch, 0),
    leaderEpoch: Batch.partitionLeaderEpoch(batch, 0),
    producerId: Batch.producerId(batch, 0),
    producerEpoch: Batch.producerEpoch(batch, 0),
    baseSequence: Batch.baseSequence(batch, 0),
    maxTimestampMs: Batch.exactMaxTimestamp(batch, 0),
  };
}

function recordLine(
  { offset, timestamp, exactTimestamp, key, value, headers }: StoredRecord,
  { printDataLog }: Flags,
): string {
  const shown = (bytes: Buffer | null): string =>
    bytes === null ? "null" : printDataLog ? escapedBytes(bytes) : bytesText(bytes.length);
  const names = headers.map((header) => `${header.key}=${shown(header.value)}`).join();
  return `  | offset: ${offset}  time: ${timeText(exactTimestamp ?? timestamp)}${names && `  headers: ${names}`}  key: ${shown(key)}  value: ${shown(value)}`;
}

function printBatch(path: string, { records, ...info }: BatchInfo, flags: Flags): Promise<void> {
  if (flags.json) {
    const listed = records?.map((record) => ({
      offset: record.offset,
      timestampMs: record.exactTimestamp ?? record.timestamp,
      ...(flags.printDataLog ? jsonContent(record) : {}),
    }));
    return write(`${jsonText({ type: "batch", path, ...info, records: listed })}\n`);
  }
  const { position, size, baseOffset, lastOffset, count, leaderEpoch, producerId, producerEpoch } = info;
  const producer = producerId < 0 ? ["-", "-"] : [`${producerId}/${producerEpoch}`, info.baseSequence];
  const header = [position, size, baseOffset, lastOffset, count, leaderEpoch, ...producer];
  const content = [info.compression ?? "-", timeText(info.maxTimestampMs), info.kind ?? "DAMAGED"];
  return printLines([
    row([...header, ...content]),
    ...(records ?? []).map((record) => recordLine(record, flags)),
  ]);
}

async function dumpSegment(path: string, flags: Flags): Promise<void> {
  if (!flags.json) await printLines([`Segment ${path}`, row(COLUMNS.map(([heading]) => heading))]);
  let [batchCount, recordCount, nextOffset] = [0, 0, 0];
  for (const item of inspectSegment(createSystemDisk(), path)) {
    if (item.kind !== "batch") {
      reportFailure(
        item.kind === "old-format"
          ? `${path}: the message at position ${item.position} is in the format of Kafka 0.10 or earlier. Run millrace convert-log first.`
          : `${path}: the last ${pluralize(item.length, "byte")}, from position ${item.position}, are not a whole batch.`,
      );
      continue;
    }
    const content = item.hasValidCrc
      ? contentOf(item.batch, Boolean(flags.deepIteration || flags.printDataLog))
      : { damage: "Its checksum is wrong." };
    const info = { ...batchInfoOf(item.batch, item.position), ...content };
    // The checksum does not cover the base offset.
    const damage =
      info.damage ??
      (info.baseOffset < nextOffset ? "Its offsets overlap those of the batch before." : undefined);
    await printBatch(path, { ...info, damage }, flags);
    batchCount++;
    if (damage) reportFailure(`${path}: the batch at position ${item.position} is damaged. ${damage}`);
    else [recordCount, nextOffset] = [recordCount + info.count, info.lastOffset + 1];
  }
  if (!flags.json)
    await printLines([
      `${pluralize(batchCount, "batch", "batches")}, ${pluralize(recordCount, "readable record")}`,
    ]);
}
