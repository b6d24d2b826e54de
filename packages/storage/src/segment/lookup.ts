import type { Int64 } from "@millrace/protocol";
import { Batch } from "@millrace/records";
import { type Reading, Window } from "../disk/reading.ts";
import { BadBatchError } from "../errors.ts";
import { BatchOrder } from "./batch-order.ts";
import type { AbortEntry, OffsetEntry } from "./entries.ts";
import type { Segment } from "./segment.ts";

/** A boundary between batches. Those before it end below `offset`, and none after it starts below. */
export interface Place {
  readonly position: number;
  readonly offset: number;
}

export interface FoundBatch extends Place {
  /** Undefined when the search reached the segment's end. */
  readonly header: Buffer | undefined;
  /** The batch that the search stepped over last, if any. */
  readonly previous?: Place;
}

type HeaderTest = (bytes: Buffer, at: number, position: number) => boolean;

/** How many index entries are tried before a search falls back on the segment's start. */
const MAX_ENTRY_TRIES = 4;

/** Walks headers from a place, to the first that passes the test. Throws a BadBatchError. */
function* findBatch(segment: Segment, from: Place, test: HeaderTest, view?: Window): Reading<FoundBatch> {
  const { size, endOffset } = segment;
  const window = view?.fileSize === size ? view : new Window(segment.file, size);
  const order = new BatchOrder(from.offset, endOffset);
  let { position } = from;
  let previous: Place | undefined;
  while (position < size) {
    const offset = order.endOffset;
    const at = yield* window.show(position, Batch.HEADER_BYTES);
    if (at < 0) throw order.fault("is cut short");
    order.accept(window.bytes, at, size - position);
    if (test(window.bytes, at, position)) {
      return { position, offset, previous, header: window.bytes.subarray(at, at + Batch.HEADER_BYTES) };
    }
    previous = { position, offset };
    position += Batch.size(window.bytes, at);
  }
  return { position, offset: order.endOffset, previous, header: undefined };
}

/** The place that an entry names, if the batch there bears it out. */
export function* confirmEntry(entry: OffsetEntry, window: Window): Reading<Place | undefined> {
  const at = yield* window.show(entry.position, Batch.HEADER_BYTES);
  if (at < 0 || Batch.magic(window.bytes, at) !== Batch.CURRENT_MAGIC) return undefined;
  if (Batch.lastOffset(window.bytes, at) !== entry.offset) return undefined;
  return { position: entry.position, offset: Batch.baseOffset(window.bytes, at) };
}

/** The last indexed place that passes. A damaged index makes the search longer, but never wrong. */
function* indexedPlace(
  segment: Segment,
  passes: (entry: OffsetEntry) => boolean,
  window: Window,
): Reading<Place> {
  const last = yield* segment.offsets.lastWhere(passes);
  for (let index = last; index >= 0 && index > last - MAX_ENTRY_TRIES; index--) {
    const entry = yield* segment.offsets.at(index);
    const place = entry !== undefined && passes(entry) ? yield* confirmEntry(entry, window) : undefined;
    if (place !== undefined) return place;
    segment.hasBadIndex = true;
  }
  return { position: 0, offset: segment.baseOffset };
}

/** The batch that holds the offset, or else the next. */
export function* findOffset(segment: Segment, offset: number): Reading<FoundBatch> {
  const window = new Window(segment.file, segment.size);
  const from = yield* indexedPlace(segment, (entry) => entry.offset <= offset, window);
  return yield* findBatch(segment, from, (bytes, at) => Batch.lastOffset(bytes, at) >= offset, window);
}

/**
 * A flipped bit can look like a gap from compaction. In the length of the batch before, it shows in
 * that batch's CRC. In this batch's offset, it shows when the next batch goes backwards.
 */
export function* confirmGap(segment: Segment, found: FoundBatch): Reading<void> {
  const { previous, position } = found;
  if (previous !== undefined) {
    const into = Buffer.allocUnsafe(position - previous.position);
    const count = yield { file: segment.file, into, position: previous.position };
    new BatchOrder(previous.offset, segment.endOffset).acceptWhole(into, 0, count);
  }
  yield* findBatch(segment, found, (_, __, each) => each > position);
}

/** The furthest boundary after `start` that passes neither limit. */
export function* findEnd(segment: Segment, start: Place, limit: Place): Reading<Place> {
  const { size, endOffset } = segment;
  if (size <= limit.position && endOffset <= limit.offset) return { position: size, offset: endOffset };
  const window = new Window(segment.file, size);
  const fits = (entry: OffsetEntry): boolean =>
    entry.position <= limit.position && entry.offset < limit.offset;
  const indexed = yield* indexedPlace(segment, fits, window);
  const isOver: HeaderTest = (bytes, at, position) =>
    position + Batch.size(bytes, at) > limit.position || Batch.lastOffset(bytes, at) >= limit.offset;
  return yield* findBatch(segment, indexed.position > start.position ? indexed : start, isOver, window);
}

/** The first batch at or after `fromOffset` whose max timestamp is at least this. */
export function* findTime(segment: Segment, timestamp: Int64, fromOffset: number): Reading<FoundBatch> {
  const entry = yield* segment.times.at(
    yield* segment.times.lastWhere((each) => each.timestamp <= timestamp),
  );
  let from: Place = yield* findOffset(segment, fromOffset);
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
): Reading<AbortEntry[]> {
  const found: AbortEntry[] = [];
  for (const { aborts } of segments) {
    if (aborts.last === undefined || aborts.last.lastOffset < offset) continue;
    const first = 1 + (yield* aborts.lastWhere((entry) => entry.lastOffset < offset));
    const window = aborts.window();
    for (let index = first; index < aborts.count; index++) {
      const entry = yield* aborts.at(index, window, true);
      if (entry === undefined) throw new BadBatchError(offset, "a transaction index is cut short");
      if (entry.firstOffset < below) found.push(entry);
      if (entry.lastStableOffset >= below) return found;
    }
  }
  return found;
}
