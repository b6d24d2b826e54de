/** Settles what Kafka's log cleaner left half done, where its steps differ from ours. It blocks. */
import { join } from "node:path";
import type { FileSystem } from "../disk/disk.ts";
import { withFile } from "../disk/whole-files.ts";
import type { CheckpointOffsets } from "../layout/offset-checkpoints.ts";
import { walkEntries } from "../segment/entry-walk.ts";
import { CLEANED, INDEXES, LOG, OFFSET_INDEX, offsetPath, offsetsIn, SWAP } from "../segment/names.ts";

const INDEX_ENTRY_BYTES = 8;
const offsetOf = (name: string): number => Number.parseInt(name, 10);

/**
 * Kafka renames a segment's batches before its indexes, and we do so after. So here a swap is undecided while a
 * .cleaned file is left, and an index may still wait for its name when the batches have theirs.
 */
export async function settleKafkaSwaps(
  files: FileSystem,
  dir: string,
  names: readonly string[],
): Promise<void> {
  const swaps = names.filter((name) => name.endsWith(SWAP) && /^\d{20}\./.test(name));
  if (swaps.length === 0) return;
  const firstCleaned = Math.min(...names.filter((name) => name.endsWith(CLEANED)).map(offsetOf));
  const undone = offsetsIn(names, LOG + SWAP);
  for (const name of swaps) {
    const path = join(dir, name);
    const isIndex = INDEXES.some((suffix) => name.endsWith(suffix + SWAP));
    if (offsetOf(name) >= firstCleaned) files.unlink(path);
    else if (isIndex && !undone.includes(offsetOf(name))) files.rename(path, path.slice(0, -SWAP.length));
  }
  await files.syncFolder(dir);
}

/** The position in the entry that is so many from the end of a closed segment's index, or 0 if it has fewer. */
export function indexedPositionFromEnd(files: FileSystem, path: string, entries: number): number {
  const at = (files.stat(path)?.size ?? 0) - entries * INDEX_ENTRY_BYTES;
  if (at < 0) return 0;
  const entry = Buffer.alloc(INDEX_ENTRY_BYTES);
  withFile(files, path, "read", (file) => file.readBlocking(entry, at));
  return entry.readUInt32BE(4);
}

function endOffsetOf(files: FileSystem, dir: string, baseOffset: number): number {
  const position = indexedPositionFromEnd(files, offsetPath(dir, baseOffset, OFFSET_INDEX), 1);
  return withFile(files, offsetPath(dir, baseOffset, LOG), "read", (file) => {
    let endOffset = baseOffset;
    for (const { lastOffset } of walkEntries(file, position, file.size())) endOffset = lastOffset + 1;
    return endOffset;
  });
}

/**
 * How far a log has been compacted. Kafka's checkpoint misses a pass that was broken off, and what a follower
 * fetched already compacted, perhaps under an earlier cleanup.policy. Recovery would take the gaps that those leave
 * between segments for lost segments.
 */
export function findCleanOffset(
  files: FileSystem,
  dir: string,
  { cleanOffset, recoveryPoint }: CheckpointOffsets,
): number {
  const names = files.list(dir);
  const baseOffsets = offsetsIn(names, LOG);
  const lastSwap = offsetsIn(names, LOG + SWAP).at(-1);
  for (let index = baseOffsets.length - 1; index > 0; index--) {
    const [before = 0, baseOffset = 0] = baseOffsets.slice(index - 1);
    if (baseOffset <= cleanOffset) break;
    // A gap in what was never synced may be a crash's doing.
    if (baseOffset > recoveryPoint) continue;
    if (before === lastSwap || endOffsetOf(files, dir, before) < baseOffset) return baseOffset;
  }
  return cleanOffset;
}
