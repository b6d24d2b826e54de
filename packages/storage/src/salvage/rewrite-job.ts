/** Carries out a salvage plan. A crash at any step leaves each segment as it was or as it is to be. */
import type { FileSystem, Job } from "../disk/disk.ts";
import { list, rename, unlink } from "../disk/file-tasks.ts";
import { copyParts, type Part } from "../disk/whole-files.ts";
import type { Writer } from "../disk/writer.ts";
import { unusedCutPath } from "../recovery/cut.ts";
import type { SalvagePlan } from "../salvage-plan.ts";
import { LOG, offsetPath, offsetsIn, SNAPSHOT } from "../segment/names.ts";

export interface RewriteRequest extends Pick<SalvagePlan, "edits" | "replayFrom"> {
  readonly dir: string;
  readonly label: string;
}

/** Writes the new segments and the .cut files beside the old ones. It leaves none if it fails. */
async function writeCopies(files: FileSystem, { dir, edits, label }: RewriteRequest): Promise<void> {
  const written: string[] = [];
  const copy = (from: string, to: string, parts: Part[]): Promise<void> => {
    written.push(to);
    return copyParts(files, from, to, parts);
  };
  try {
    for (const [baseOffset, ofSegment] of edits) {
      const path = offsetPath(dir, baseOffset, LOG);
      const fileSize = files.stat(path)?.size ?? 0;
      const kept: Part[] = [];
      const aside: Part[] = [];
      let start = 0;
      for (const { position, size, bytes, isKeptAside } of ofSegment) {
        kept.push({ start, end: position }, bytes);
        start = position + size;
        if (isKeptAside && size > 0 && position < fileSize) aside.push({ start: position, end: start });
      }
      await copy(path, `${path}.tmp`, [...kept, { start, end: fileSize }]);
      if (aside.length > 0) await copy(path, unusedCutPath(files, path, label), aside);
    }
  } catch (error) {
    for (const path of written) files.unlink(path);
    throw error;
  }
}

export const writeCopiesJob: Job<RewriteRequest, void> = {
  name: "writeCopies",
  run: ({ files }, request) => writeCopies(files, request),
};

/** Recovery trusts the indexes below a snapshot, so snapshots are deleted first. It then rebuilds the indexes. */
export async function swapCopiesIn(
  writer: Writer,
  { dir, edits, replayFrom }: RewriteRequest,
): Promise<void> {
  const { files } = writer;
  for (const offset of offsetsIn(await writer.run(list, dir), SNAPSHOT))
    if (offset > replayFrom) await writer.run(unlink, [offsetPath(dir, offset, SNAPSHOT)]);
  await files.syncFolder(dir);
  for (const baseOffset of edits.keys()) {
    const path = offsetPath(dir, baseOffset, LOG);
    await writer.run(rename, `${path}.tmp`, path);
  }
  await files.syncFolder(dir);
}
