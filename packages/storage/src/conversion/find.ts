/** Finds messages in Kafka's formats v0 and v1. It changes nothing, so it is safe beside a running broker. It blocks. */
import type { DiskFile, FileSystem } from "../disk/disk.ts";
import { withFile } from "../disk/whole-files.ts";
import { errnoOf } from "../errors.ts";
import { OFFSET_ENTRY, type OffsetEntry } from "../segment/entries.ts";
import { walkEntries } from "../segment/entry-walk.ts";
import { LOG, OFFSET_INDEX, offsetPath, offsetsIn, SWAP } from "../segment/names.ts";
import { hasOldMessageAt } from "../segment/old-messages.ts";

export interface OldMessages {
  /** The paths of the files that hold some. */
  readonly segments: readonly string[];
  /** The size of those files. */
  readonly bytes: number;
  /** The log ends with one. It has no leader epoch, so nothing shows whether this replica has diverged. */
  readonly isAtEnd: boolean;
}

export interface FindOptions {
  /**
   * Reads every header. Otherwise only the start and the end of each segment are read, which misses old messages
   * only where a topic's format was lowered and raised again within one segment.
   */
  readonly isThorough?: boolean;
}

interface SegmentFormats {
  readonly size: number;
  readonly hasOld: boolean;
  /** Undefined if it has no whole entry. */
  readonly endsWithOld: boolean | undefined;
}

/** Retention and compaction remove files while a broker runs. */
function unlessRemoved<Result>(read: () => Result): Result | undefined {
  try {
    return read();
  } catch (error) {
    if (errnoOf(error) === "ENOENT") return undefined;
    throw error;
  }
}

/** Kafka preallocates an index, so it may end in zeros. */
function lastIndexEntry(index: DiskFile, baseOffset: number): OffsetEntry | undefined {
  const bytes = Buffer.alloc(OFFSET_ENTRY.bytes);
  let found: OffsetEntry | undefined;
  let low = -1;
  let high = Math.floor(index.size() / bytes.length);
  for (let middle = high - 1; middle > low; middle = (low + high) >> 1) {
    index.readBlocking(bytes.fill(0), middle * bytes.length);
    const entry = OFFSET_ENTRY.read(bytes, 0, baseOffset);
    if (entry.position === 0) high = middle;
    else [low, found] = [middle, entry];
  }
  return found;
}

/** Where the last indexed entry starts, or 0 if the file does not confirm that. */
function tailPosition(log: DiskFile, indexed: OffsetEntry | undefined, baseOffset: number): number {
  if (indexed === undefined) return 0;
  const [entry] = walkEntries(log, indexed.position, log.size());
  // For an append of several batches, Kafka indexes the offset of the last and the position of the first.
  const isConfirmed =
    entry !== undefined && entry.lastOffset >= baseOffset && entry.lastOffset <= indexed.offset;
  return isConfirmed ? indexed.position : 0;
}

function formatsFrom(log: DiskFile, position: number): SegmentFormats {
  const size = log.size();
  let hasOld = position > 0 && hasOldMessageAt(log, 0, size);
  let endsWithOld: boolean | undefined;
  for (const { batch } of walkEntries(log, position, size)) {
    endsWithOld = batch === undefined;
    hasOld ||= endsWithOld;
  }
  return { size, hasOld, endsWithOld };
}

/** Undefined if a partition's folder has none. */
export function findOldMessages(
  files: FileSystem,
  dir: string,
  { isThorough = false }: FindOptions = {},
): OldMessages | undefined {
  const names = unlessRemoved(() => files.list(dir)) ?? [];
  const found = { segments: [] as string[], bytes: 0, isAtEnd: false };
  // A swap is a compacted segment that the next start will put in place.
  for (const suffix of [LOG + SWAP, LOG]) {
    for (const baseOffset of offsetsIn(names, suffix)) {
      const path = offsetPath(dir, baseOffset, suffix);
      const readIndex = (): OffsetEntry | undefined =>
        withFile(files, offsetPath(dir, baseOffset, OFFSET_INDEX), "read", (index) =>
          lastIndexEntry(index, baseOffset),
        );
      const indexed = isThorough || suffix !== LOG ? undefined : unlessRemoved(readIndex);
      const formats = unlessRemoved(() =>
        withFile(files, path, "read", (log) => formatsFrom(log, tailPosition(log, indexed, baseOffset))),
      );
      found.isAtEnd = formats?.endsWithOld ?? found.isAtEnd;
      if (!formats?.hasOld) continue;
      found.segments.push(path);
      found.bytes += formats.size;
    }
  }
  return found.segments.length === 0 ? undefined : found;
}
