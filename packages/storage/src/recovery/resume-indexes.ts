import { Batch } from "@millrace/records";
import { type Reading, Window } from "../disk/reading.ts";
import { BadBatchError } from "../errors.ts";
import { confirmEntry, findOffset } from "../segment/lookup.ts";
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
 * Sets a new segment to stand at its last index entry below `trustedBelow`, so that a scan can go on
 * from there. If the batches do not bear the indexes out, it stands at its start, and the scan rebuilds them.
 */
export function* resumeIndexes(segment: Segment, sizes: FileSizes, trustedBelow: number): Reading<void> {
  if (segment.baseOffset >= trustedBelow || sizes.offsets <= 0 || sizes.times < 0) return;
  segment.size = sizes.log;
  segment.endOffset = Number.MAX_SAFE_INTEGER;
  try {
    if (yield* standAtLastEntry(segment, sizes, trustedBelow)) return;
  } catch (error) {
    if (!(error instanceof BadBatchError)) throw error;
  }
  segment.offsets.state = EMPTY;
  segment.times.state = EMPTY;
  segment.size = 0;
  segment.endOffset = segment.baseOffset;
}

function* standAtLastEntry(segment: Segment, sizes: FileSizes, trustedBelow: number): Reading<boolean> {
  const { offsets, times } = segment;
  // Kafka preallocates its indexes, so they may end in zeros.
  yield* offsets.adopt(sizes.offsets, (entry) => entry.position > 0 && entry.offset < trustedBelow);
  const window = new Window(segment.file, sizes.log);
  const place = offsets.last && (yield* confirmEntry(offsets.last, window));
  if (offsets.last === undefined || place === undefined) return false;

  const lastOffset = offsets.last.offset;
  const indexedTimestamp = Batch.exactMaxTimestamp(
    window.bytes,
    yield* window.show(place.position, Batch.HEADER_BYTES),
  );
  yield* times.adopt(sizes.times, (entry) => entry.timestamp > 0 && entry.offset <= lastOffset);
  const latest = times.last ?? NO_TIME;
  if (indexedTimestamp > latest.timestamp) return false;
  if (times.last !== undefined) {
    const { header } = yield* findOffset(segment, latest.offset);
    if (header === undefined || Batch.exactMaxTimestamp(header, 0) !== latest.timestamp) return false;
  }

  const first = yield* window.show(0, Batch.HEADER_BYTES, false);
  segment.firstTimestamp = Batch.maxTimestamp(window.bytes, first);
  segment.latest = latest;
  segment.size = place.position;
  segment.endOffset = place.offset;
  return true;
}

/** Whether the last entry of the transaction index names a marker of its producer. */
export function* isLastAbortTrue(segment: Segment, offset: number, producerId: number): Reading<boolean> {
  const { header } = yield* findOffset(segment, offset);
  if (header === undefined || !Batch.isControl(header, 0)) return false;
  return Batch.lastOffset(header, 0) === offset && Batch.producerId(header, 0) === producerId;
}
