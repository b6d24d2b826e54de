import type { FileSystem, Job } from "../disk/disk.ts";
import { copyParts, withFileAsync } from "../disk/whole-files.ts";
import { DELETED, INDEXES, LOG, offsetPath } from "../segment/names.ts";

/** Everything from a position in one segment to the end of the log. */
export interface CutPoint {
  readonly dir: string;
  readonly baseOffset: number;
  readonly position: number;
  readonly laterBaseOffsets: readonly number[];
}

export interface CutRequest extends CutPoint {
  /** Keeps what is cut in files named OFFSET.log.LABEL.cut. */
  readonly keepAsideLabel: string | undefined;
  /** Readers still hold the file, so what stays is copied to a new one and theirs is left as it is. */
  readonly isBeingRead: boolean;
}

/** A label is a time, and a clock can show the same one twice. */
export function unusedCutPath(files: FileSystem, original: string, label: string): string {
  let path = `${original}.${label}.cut`;
  for (let copy = 2; files.stat(path) !== undefined; copy++) path = `${original}.${label}-${copy}.cut`;
  return path;
}

/** Blocks. Takes a whole segment out of its log, and returns the file that is left to remove, if any. */
export function dropSegment(
  files: FileSystem,
  dir: string,
  baseOffset: number,
  keepAsideLabel: string | undefined,
): string | undefined {
  const path = offsetPath(dir, baseOffset, LOG);
  const isKept = keepAsideLabel !== undefined && files.stat(path)?.size !== 0;
  files.rename(path, isKept ? unusedCutPath(files, path, keepAsideLabel) : path + DELETED);
  for (const suffix of INDEXES) files.unlink(offsetPath(dir, baseOffset, suffix));
  return isKept ? undefined : path + DELETED;
}

/** Blocks. The newest bytes go first, so that a crash leaves a log with no hole. */
export async function cutFiles(files: FileSystem, request: CutRequest): Promise<void> {
  const { dir, position, keepAsideLabel } = request;
  const path = offsetPath(dir, request.baseOffset, LOG);
  const size = files.stat(path)?.size ?? 0;
  const aside = (original: string): string => unusedCutPath(files, original, keepAsideLabel ?? "");
  const isCut = size > position;
  if (isCut && keepAsideLabel !== undefined)
    await copyParts(files, path, aside(path), [{ start: position, end: size }]);

  for (const baseOffset of request.laterBaseOffsets.toReversed()) {
    const later = offsetPath(dir, baseOffset, LOG);
    if (keepAsideLabel === undefined || files.stat(later)?.size === 0) files.unlink(later);
    else files.rename(later, aside(later));
    for (const suffix of INDEXES) files.unlink(offsetPath(dir, baseOffset, suffix));
  }
  if (request.laterBaseOffsets.length > 0 || keepAsideLabel !== undefined) await files.syncFolder(dir);
  if (!isCut) return;

  if (request.isBeingRead) {
    await copyParts(files, path, `${path}.tmp`, [{ start: 0, end: position }]);
    files.rename(`${path}.tmp`, path);
    return files.syncFolder(dir);
  }
  return withFileAsync(files, path, "write", (file) => {
    file.truncate(position);
    return file.sync();
  });
}

export const cutJob: Job<CutRequest, void> = {
  name: "cut",
  run: ({ files }, request) => cutFiles(files, request),
};
