import type { Int64 } from "@millrace/protocol";
import { Batch } from "@millrace/records";
import { type FileSearch, ReadBuffer } from "../disk/file-search.ts";
import { BadBatchError, oldFormatError } from "../errors.ts";
import { BatchOrder } from "./batch-order.ts";
import type { AbortEntry, OffsetEntry } from "./entries.ts";
import { findsOldMessageAt } from "./old-messages.ts";
import type { Segment } from "./segment.ts";

/** A boundary between batches. Those before it end below `offset`, and none after it starts below. */
export interface LogPosition {
  readonly position: number;
  readonly offset: number;
  /** `offset` is where the next batch starts, and compaction may have left a gap before that. */
  readonly mayFollowGap?: boolean;
}

export interface FoundBatch extends LogPosition {
  /** Undefined when the search reached the segment's end. */
  readonly header: Buffer | undefined;
  /** The batch that the search stepped over last, if any. */
  readonly previous?: LogPosition;
}

type HeaderTest = (bytes: Buffer, at: number, position: number) => boolean;

/** How many index entries are tried before a search falls back on the segment's start. */
const MAX_ENTRY_TRIES = 4;
/** More than a Kafka follower fetches of one partition at once. */
const MAX_APPEND_BYTES = 64 << 20;

/** Walks headers from a batch boundary to the first that passes the test. Throws a BadBatchError. */
function* findBatch(
  segment: Segment,
  from: LogPosition,
  test: HeaderTest,
  view?: ReadBuffer,
): FileSearch<FoundBatch> {
  const { size, endOffset } = segment;
  const reader = view?.fileSize === size ? view : new ReadBuffer(segment.file, size);
  const order = new BatchOrder(from.offset, endOffset);
  let { position } = from;
  let previous: LogPosition | undefined;
  while (position < size) {
    const offset = order.endOffset;
    const at = yield* reader.load(position, Batch.HEADER_BYTES);
    try {
      if (at < 0) throw order.fault("is cut short");
      order.accept(reader.bytes, at, size - position);
    } catch (error) {
      throw (yield* findsOldMessageAt(reader, position)) ? oldFormatError() : error;
    }
    if (test(reader.bytes, at, position)) {
      return { position, offset, previous, header: reader.bytes.subarray(at, at + Batch.HEADER_BYTES) };
    }
    previous = { position, offset };
    position += Batch.size(reader.bytes, at);
  }
  return { position, offset: order.endOffset, previous, header: undefined };
}

/**
 * The boundary that an index entry names, if the batches there match the entry. Kafka's followers and its cleaner
 * append many batches at once, and pair the position of the first with the offset of the last.
 */
export function* confirmEntry(entry: OffsetEntry, reader: ReadBuffer): FileSearch<LogPosition | undefined> {
  let boundary: LogPosition | undefined;
  let endOffset = 0;
  for (let { position } = entry; position - entry.position <= MAX_APPEND_BYTES; ) {
    const at = yield* reader.load(position, Batch.HEADER_BYTES);
    if (at < 0 || Batch.magic(reader.bytes, at) !== Batch.CURRENT_MAGIC) return undefined;
    const baseOffset = Batch.baseOffset(reader.bytes, at);
    const lastOffset = Batch.lastOffset(reader.bytes, at);
    const size = Batch.size(reader.bytes, at);
    if (baseOffset < endOffset || lastOffset > entry.offset) return undefined;
    boundary ??= { position, offset: baseOffset };
    if (lastOffset === entry.offset) return boundary;
    if (size < Batch.HEADER_BYTES) return undefined;
    endOffset = lastOffset + 1;
    position += size;
  }
  return undefined;
}

/** The last indexed boundary that passes. A damaged index makes the search longer, but never wrong. */
function* indexedPosition(
  segment: Segment,
  passes: (entry: OffsetEntry) => boolean,
  reader: ReadBuffer,
): FileSearch<LogPosition> {
  const last = yield* segment.offsets.lastWhere(passes);
  for (let index = last; index >= 0 && index > last - MAX_ENTRY_TRIES; index--) {
    const entry = yield* segment.offsets.at(index);
    const boundary = entry !== undefined && passes(entry) ? yield* confirmEntry(entry, reader) : undefined;
    if (boundary !== undefined) return boundary;
    segment.hasBadIndex = true;
  }
  return { position: 0, offset: segment.baseOffset };
}

/** The batch that holds the offset, or else the next. */
export function* findOffset(segment: Segment, offset: number): FileSearch<FoundBatch> {
  const reader = new ReadBuffer(segment.file, segment.size);
  const from = yield* indexedPosition(segment, (entry) => entry.offset <= offset, reader);
  return yield* findBatch(segment, from, (bytes, at) => Batch.lastOffset(bytes, at) >= offset, reader);
}

/**
 * A flipped bit can look like a gap from compaction. In the length of the batch before, it shows in
 * that batch's CRC. In this batch's offset, it shows when the next batch goes backwards.
 */
export function* confirmGap(segment: Segment, found: FoundBatch): FileSearch<void> {
  const { previous, position } = found;
  if (previous !== undefined) {
    const into = Buffer.allocUnsafe(position - previous.position);
    const count = yield { file: segment.file, into, position: previous.position };
    new BatchOrder(previous.offset, segment.endOffset).acceptWhole(into, 0, count);
  }
  yield* findBatch(segment, found, (_, __, each) => each > position);
}

/** The furthest boundary after `start` that passes neither limit. */
export function* findEnd(segment: Segment, start: LogPosition, limit: LogPosition): FileSearch<LogPosition> {
  const { size, endOffset } = segment;
  if (size <= limit.position && endOffset <= limit.offset) return { position: size, offset: endOffset };
  const reader = new ReadBuffer(segment.file, size);
  const fits = (entry: OffsetEntry): boolean =>
    entry.position <= limit.position && entry.offset < limit.offset;
  const indexed = yield* indexedPosition(segment, fits, reader);
  const isOver: HeaderTest = (bytes, at, position) =>
    position + Batch.size(bytes, at) > limit.position || Batch.lastOffset(bytes, at) >= limit.offset;
  const from = indexed.position > start.position ? indexed : start;
  const { position, offset } = yield* findBatch(segment, from, isOver, reader);
  return { position, offset, mayFollowGap: position === from.position };
}

/** The first batch at or after `fromOffset` whose max timestamp is at least this. */
export function* findTime(segment: Segment, timestamp: Int64, fromOffset: number): FileSearch<FoundBatch> {
  const entry = yield* segment.times.at(
    yield* segment.times.lastWhere((each) => each.timestamp <= timestamp),
  );
  let from: LogPosition = yield* findOffset(segment, fromOffset);
  if (entry !== undefined && entry.offset > fromOffset) {
    const found = yield* findOffset(segment, entry.offset);
    if (found.header !== undefined && Batch.exactMaxTimestamp(found.header, 0) === entry.timestamp)
      from = found;
    else segment.hasBadIndex = true;
  }
  return yield* findBatch(segment, from, (bytes, at) => Batch.exactMaxTimestamp(bytes, at) >= timestamp);
}

/** The aborted transactions that overlap a range of offsets, in the order of their markers. */
export function* findAborted(
  segments: readonly Segment[],
  offset: number,
  below: number,
): FileSearch<AbortEntry[]> {
  const found: AbortEntry[] = [];
  for (const { aborts } of segments) {
    if (aborts.last === undefined || aborts.last.lastOffset < offset) continue;
    const first = 1 + (yield* aborts.lastWhere((entry) => entry.lastOffset < offset));
    const reader = aborts.reader();
    for (let index = first; index < aborts.count; index++) {
      const entry = yield* aborts.at(index, reader, true);
      if (entry === undefined) throw new BadBatchError(offset, "a transaction index is cut short");
      if (entry.firstOffset < below) found.push(entry);
      if (entry.lastStableOffset >= below) return found;
    }
  }
  return found;
}
