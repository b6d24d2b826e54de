/** Carries out a salvage plan. A crash at any step leaves each segment as it was or as it is to be. */
import type { DiskFile, FileSystem, Job } from "../disk/disk.ts";
import { holdingFile } from "../disk/whole-files.ts";
import { unusedCutPath } from "../recovery/cut.ts";
import { LOG, offsetPath, offsetsIn, SNAPSHOT } from "../segment/names.ts";
import type { SalvagePlan } from "./report.ts";

export interface RewriteRequest extends Pick<SalvagePlan, "edits" | "replayFrom"> {
  readonly dir: string;
  readonly label: string;
}

/** A range of the source, or new bytes. */
type Part = { readonly start: number; readonly end: number } | Uint8Array;

const COPY_BYTES = 1 << 20;

function writeParts(source: DiskFile, target: DiskFile, parts: readonly Part[]): Promise<void> {
  const chunk = Buffer.allocUnsafe(COPY_BYTES);
  let position = 0;
  const write = (bytes: Buffer): void => {
    target.write(bytes, position);
    position += bytes.length;
  };
  for (const part of parts) {
    if (part instanceof Uint8Array) write(Buffer.from(part));
    else {
      for (let at = part.start; at < Math.min(part.end, source.size()); at += COPY_BYTES)
        write(chunk.subarray(0, source.readBlocking(chunk.subarray(0, part.end - at), at)));
    }
  }
  return target.sync();
}

/** Writes the new segments and the .cut files beside the old ones. It leaves none if it fails. */
async function writeCopies(files: FileSystem, { dir, edits, label }: RewriteRequest): Promise<void> {
  const written: string[] = [];
  const copy = (from: string, to: string, parts: readonly Part[]): Promise<void> => {
    written.push(to);
    return holdingFile(files, from, "read", (source) =>
      holdingFile(files, to, "replace", (target) => writeParts(source, target, parts)),
    );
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

/** A snapshot vouches for the indexes below it, so those go first. Recovery then rebuilds the indexes. */
export async function swapCopiesIn(
  files: FileSystem,
  { dir, edits, replayFrom }: RewriteRequest,
): Promise<void> {
  for (const offset of offsetsIn(files.list(dir), SNAPSHOT))
    if (offset > replayFrom) files.unlink(offsetPath(dir, offset, SNAPSHOT));
  await files.syncFolder(dir);
  for (const baseOffset of edits.keys()) {
    const path = offsetPath(dir, baseOffset, LOG);
    files.rename(`${path}.tmp`, path);
  }
  await files.syncFolder(dir);
}
