import { Batch } from "@millrace/records";
import { type FileSearch, ReadBuffer } from "../disk/file-search.ts";
import { BadBatchError, oldFormatError } from "../errors.ts";
import { confirmEntry, findOffset } from "../segment/lookup.ts";
import { findsOldMessageAt } from "../segment/old-messages.ts";
import { NO_TIME, type Segment } from "../segment/segment.ts";

export interface FileSizes {
  readonly log: number;
  /** Each is -1 for a missing file. */
  readonly offsets: number;
  readonly times: number;
  readonly aborts: number;
}

const EMPTY = { writtenCount: 0, unwritten: [], last: undefined };

/**
 * Positions a new segment at its last index entry below `trustedBelow`, so that a scan can go on
 * from there. If the batches do not match the indexes, it is left at its start, and the scan rebuilds them.
 */
export function* resumeIndexes(segment: Segment, sizes: FileSizes, trustedBelow: number): FileSearch<void> {
  if (segment.baseOffset >= trustedBelow || sizes.offsets <= 0 || sizes.times < 0) return;
  segment.size = sizes.log;
  segment.endOffset = Number.MAX_SAFE_INTEGER;
  try {
    if (yield* seekToLastEntry(segment, sizes, trustedBelow)) return;
  } catch (error) {
    if (!(error instanceof BadBatchError)) throw error;
  }
  segment.offsets.state = EMPTY;
  segment.times.state = EMPTY;
  segment.size = 0;
  segment.endOffset = segment.baseOffset;
}

function* seekToLastEntry(segment: Segment, sizes: FileSizes, trustedBelow: number): FileSearch<boolean> {
  const { offsets, times } = segment;
  // Kafka preallocates its indexes, so they may end in zeros.
  yield* offsets.loadWhile(sizes.offsets, (entry) => entry.position > 0 && entry.offset < trustedBelow);
  const reader = new ReadBuffer(segment.file, sizes.log);
  const boundary = offsets.last && (yield* confirmEntry(offsets.last, reader));
  if (offsets.last === undefined || boundary === undefined) return false;

  const lastOffset = offsets.last.offset;
  const indexedTimestamp = Batch.exactMaxTimestamp(
    reader.bytes,
    yield* reader.load(boundary.position, Batch.HEADER_BYTES),
  );
  yield* times.loadWhile(sizes.times, (entry) => entry.timestamp > 0 && entry.offset <= lastOffset);
  const latest = times.last ?? NO_TIME;
  if (indexedTimestamp > latest.timestamp) return false;
  if (times.last !== undefined) {
    const { header } = yield* findOffset(segment, latest.offset);
    if (header === undefined || Batch.exactMaxTimestamp(header, 0) !== latest.timestamp) return false;
  }

  const first = yield* reader.load(0, Batch.HEADER_BYTES, false);
  segment.firstTimestamp = Batch.maxTimestamp(reader.bytes, first);
  // The segment in which a topic's format was raised ends with v2 batches.
  if (Batch.magic(reader.bytes, first) !== Batch.CURRENT_MAGIC && (yield* findsOldMessageAt(reader, 0)))
    throw oldFormatError();
  segment.latest = latest;
  segment.size = boundary.position;
  segment.endOffset = boundary.offset;
  return true;
}

/** Whether the last entry of the transaction index names a marker of its producer. */
export function* isLastAbortValid(segment: Segment, offset: number, producerId: number): FileSearch<boolean> {
  const { header } = yield* findOffset(segment, offset);
  if (header === undefined || !Batch.isControl(header, 0)) return false;
  return Batch.lastOffset(header, 0) === offset && Batch.producerId(header, 0) === producerId;
}
