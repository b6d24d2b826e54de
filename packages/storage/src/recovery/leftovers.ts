import { join } from "node:path";
import type { FileSystem } from "../disk/disk.ts";
import { withFile } from "../disk/whole-files.ts";
import { isLeftover, isLogFile } from "../layout/entry-kind.ts";
import { walkEntries } from "../segment/entry-walk.ts";
import { CLEANED, INDEXES, LOG, offsetPath, offsetsIn, SWAP } from "../segment/names.ts";
import { finishSwap } from "../segment/swap.ts";

/** Blocks. Finishes a compaction that was decided, and removes what other unfinished work left behind. */
export async function cleanUpFolder(files: FileSystem, dir: string): Promise<string[]> {
  let names = await withoutUndecidedSwaps(files, dir);
  for (const baseOffset of offsetsIn(names, LOG + SWAP)) {
    const endOffset = endOffsetOf(files, offsetPath(dir, baseOffset, LOG + SWAP));
    const covered = offsetsIn(names, LOG).filter((offset) => offset > baseOffset && offset < endOffset);
    finishSwap(files, dir, baseOffset, covered);
    await files.syncFolder(dir);
    names = files.list(dir);
  }
  const present = new Set(names);
  const isOrphan = (name: string): boolean =>
    INDEXES.some((suffix) => name.endsWith(suffix) && !present.has(name.slice(0, -suffix.length) + LOG));
  const leftovers = names.filter((name) => isLeftover(name) || (isLogFile(name) && isOrphan(name)));
  for (const name of leftovers) files.unlink(join(dir, name));
  return leftovers.length === 0 ? names : files.list(dir);
}

/** The parts of a segment that is being split become swaps from the last to the first. Only the first decides it. */
async function withoutUndecidedSwaps(files: FileSystem, dir: string): Promise<string[]> {
  const names = files.list(dir);
  const [firstCleaned = Infinity] = offsetsIn(names, LOG + CLEANED);
  const isStillInSegment = (offset: number): boolean => {
    const whole = offsetsIn(names, LOG).findLast((baseOffset) => baseOffset < offset);
    return whole !== undefined && endOffsetOf(files, offsetPath(dir, whole, LOG)) > offset;
  };
  const undecided = offsetsIn(names, LOG + SWAP).filter(
    (offset) => offset > firstCleaned && isStillInSegment(offset),
  );
  if (undecided.length === 0) return names;
  for (const offset of undecided) files.unlink(offsetPath(dir, offset, LOG + SWAP));
  await files.syncFolder(dir);
  return files.list(dir);
}

function endOffsetOf(files: FileSystem, path: string): number {
  return withFile(files, path, "read", (file) => {
    let endOffset = 0;
    for (const { lastOffset } of walkEntries(file, 0, file.size())) endOffset = lastOffset + 1;
    return endOffset;
  });
}
