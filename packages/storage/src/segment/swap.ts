/** Replaces segments with their compacted form. A crash at any step leaves one or the other. */
import type { FileSystem } from "../disk/disk.ts";
import { CLEANED, DELETED, INDEXES, LOG, offsetPath, SWAP, TXN_INDEX } from "./names.ts";

/** The batches move last. Once their file is named .log.swap, recovery finishes the swap. */
export function beginSwap(files: FileSystem, dir: string, baseOffset: number): void {
  for (const suffix of [...INDEXES, LOG]) {
    const path = offsetPath(dir, baseOffset, suffix);
    files.rename(path + CLEANED, path + SWAP);
  }
}

/** May be run again after a crash. Returns the replaced files, under their new names. */
export function finishSwap(files: FileSystem, dir: string, baseOffset: number, covered: number[]): string[] {
  const replaced: string[] = [];
  const discard = (path: string): void => {
    if (files.stat(path) === undefined) return;
    files.rename(path, path + DELETED);
    replaced.push(path + DELETED);
  };
  for (const offset of covered)
    for (const suffix of [LOG, ...INDEXES]) discard(offsetPath(dir, offset, suffix));
  for (const suffix of [...INDEXES, LOG]) {
    const path = offsetPath(dir, baseOffset, suffix);
    const swap = files.stat(path + SWAP);
    if (swap === undefined) continue;
    discard(path);
    if (suffix === TXN_INDEX && swap.size === 0) files.unlink(path + SWAP);
    else files.rename(path + SWAP, path);
  }
  return replaced;
}
