import type { MaybePromise } from "@millrace/protocol";
import { Batch } from "@millrace/records";
import { type FileSearch, type PendingRead, readUncached, runCached } from "../disk/file-search.ts";
import { BadBatchError } from "../errors.ts";
import type { ReadRequest, Slice } from "../log.ts";
import type { AbortEntry } from "../segment/entries.ts";
import { confirmGap, findAborted, findEnd, findOffset } from "../segment/lookup.ts";
import type { Segment } from "../segment/segment.ts";
import { emptySlice, FileSlice } from "./slice.ts";
import type { LogState } from "./state.ts";

/** How long a slice of recent batches counts as cached without asking the kernel. */
const RECENT_SLICE_MS = 5_000;

/**
 * Runs a search of the log: at once if the page cache allows, and otherwise through the thread pool.
 * If the segments change while it waits, it starts again.
 */
export function search<Result>(log: LogState, start: () => FileSearch<Result>): MaybePromise<Result> {
  if (log.filesChanging !== undefined) return log.filesChanging.then(() => search(log, start));
  try {
    log.assertOpen();
    const steps = start();
    const step = runCached(steps);
    return step.done ? step.value : searchCold(log, start, steps, step.value);
  } catch (error) {
    throw log.fault(error);
  }
}

async function searchCold<Result>(
  log: LogState,
  start: () => FileSearch<Result>,
  steps: FileSearch<Result>,
  first: PendingRead,
): Promise<Result> {
  const { generation } = log;
  try {
    for (let wanted = first; ; ) {
      const count = await readUncached(wanted);
      if (log.generation !== generation || log.isClosed) break;
      const step = runCached(steps, count);
      if (step.done) return step.value;
      wanted = step.value;
    }
  } catch (error) {
    throw log.fault(error);
  }
  return search(log, start);
}

export function readSlice(log: LogState, request: ReadRequest): MaybePromise<Slice> {
  const isAvailable = log.truncating === undefined && !log.isClosed;
  const first = isAvailable ? log.recent.indexWithin(request.offset) : -1;
  if (isAvailable && isOutside(log, request)) return emptySlice(request.offset);
  if (first < 0) return search(log, () => locate(log, request));

  const { recent } = log;
  const start = recent.at(first);
  let last = recent.indexWithin(request.below, start.position + request.maxBytes);
  if (last <= first && request.atLeastOne && recent.at(first + 1).offset <= request.below) last = first + 1;
  if (last <= first) return emptySlice(request.offset);
  try {
    return new FileSlice(
      log,
      log.active,
      start,
      recent.at(last),
      log.parentDir.host.clock.monotonicMs() + RECENT_SLICE_MS,
    );
  } catch (error) {
    throw log.fault(error);
  }
}

function isOutside(log: LogState, { offset, below, includesKept }: ReadRequest): boolean {
  const startOffset = includesKept ? log.localKeptOffset : log.startOffset;
  return offset < startOffset || offset >= Math.min(below, log.endOffset);
}

function* locate(log: LogState, request: ReadRequest): FileSearch<Slice> {
  const { offset, below, maxBytes, atLeastOne } = request;
  const segment = log.segments.slice(log.indexOf(offset)).find((each) => each.size > 0);
  if (segment === undefined || isOutside(log, request)) return emptySlice(offset);
  const start = yield* findOffset(segment, offset);
  if (start.header === undefined) {
    throw new BadBatchError((start.previous ?? start).offset, `offset ${offset} is missing`);
  }
  if (Batch.baseOffset(start.header, 0) > start.offset) yield* confirmGap(segment, start);

  const firstBytes = Batch.size(start.header, 0);
  if (Batch.lastOffset(start.header, 0) >= below || (firstBytes > maxBytes && !atLeastOne))
    return emptySlice(offset);
  const end = yield* findEnd(segment, start, {
    position: start.position + Math.max(maxBytes, firstBytes),
    offset: below,
  });
  return new FileSlice(log, segment, start, end, 0);
}

export function abortedBetween(log: LogState, offset: number, below: number): MaybePromise<AbortEntry[]> {
  return search(log, () => findAborted(log.segments.slice(log.indexOf(offset)), offset, below));
}

export function bytesBetween(log: LogState, offset: number, below: number): number {
  const endOffset = Math.min(below, log.endOffset);
  if (offset >= endOffset) return 0;
  const first = log.indexOf(offset);
  const last = log.indexOf(endOffset - 1);
  let bytes = 0;
  for (let index = first; index <= last; index++) {
    const segment = log.segments[index];
    if (segment !== undefined)
      bytes += positionOf(log, segment, endOffset) - positionOf(log, segment, offset);
  }
  return Math.max(Math.ceil(bytes), 1);
}

function positionOf(log: LogState, segment: Segment, offset: number): number {
  if (offset <= segment.baseOffset) return 0;
  if (offset >= segment.endOffset) return segment.size;
  const index = segment === log.active ? log.recent.indexWithin(offset) : -1;
  if (index >= 0) return log.recent.at(index).position;
  return (segment.size * (offset - segment.baseOffset)) / (segment.endOffset - segment.baseOffset);
}
