import { join } from "node:path";
import { Batch } from "@millrace/records";
import type { FileSystem } from "../disk/disk.ts";
import { withFile } from "../disk/whole-files.ts";
import { isLeftover, isLogFile } from "../layout/entry-kind.ts";
import { BatchScanner } from "../segment/batch-scanner.ts";
import { INDEXES, LOG, offsetPath, offsetsIn, SWAP } from "../segment/names.ts";
import { finishSwap } from "../segment/swap.ts";

/** Blocks. Finishes a compaction that was decided, and removes what other unfinished work left behind. */
export async function cleanUpFolder(files: FileSystem, dir: string): Promise<string[]> {
  let names = files.list(dir);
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

function endOffsetOf(files: FileSystem, path: string): number {
  return withFile(files, path, "read", (file) => {
    const scanner = new BatchScanner(file, 0, file.size());
    let endOffset = 0;
    while (scanner.nextUnchecked()) endOffset = Batch.nextOffset(scanner.bytes, scanner.at);
    return endOffset;
  });
}
