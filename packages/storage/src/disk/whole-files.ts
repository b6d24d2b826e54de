import { dirname } from "node:path";
import { errnoOf } from "../errors.ts";
import type { DiskFile, FileSystem, OpenMode } from "./disk.ts";

export function withFile<Result>(
  files: FileSystem,
  path: string,
  mode: OpenMode,
  use: (file: DiskFile) => Result,
): Result {
  const file = files.open(path, mode);
  try {
    return use(file);
  } finally {
    file.close();
  }
}

export async function holdingFile<Result>(
  files: FileSystem,
  path: string,
  mode: OpenMode,
  use: (file: DiskFile) => Promise<Result>,
): Promise<Result> {
  const file = files.open(path, mode);
  try {
    return await use(file);
  } finally {
    file.close();
  }
}

/** Blocks. Undefined when there is no such file. */
export function readWhole(files: FileSystem, path: string): Buffer | undefined {
  try {
    return withFile(files, path, "read", (file) => {
      const bytes = Buffer.allocUnsafe(file.size());
      return bytes.subarray(0, file.readBlocking(bytes, 0));
    });
  } catch (error) {
    if (errnoOf(error) === "ENOENT") return undefined;
    throw error;
  }
}

/** Into the page cache only. */
export function writeWhole(files: FileSystem, path: string, bytes: Buffer): void {
  withFile(files, path, "replace", (file) => file.write(bytes, 0));
}

export function syncFile(files: FileSystem, path: string): Promise<void> {
  return holdingFile(files, path, "write", (file) => file.sync());
}

/** After a crash the file is the old one or the new one. The new one is durable once its folder is synced. */
export async function replaceAtomically(files: FileSystem, path: string, bytes: Buffer): Promise<void> {
  const temporary = `${path}.tmp`;
  await holdingFile(files, temporary, "replace", (file) => {
    file.write(bytes, 0);
    return file.sync();
  });
  files.rename(temporary, path);
}

export async function replaceDurably(files: FileSystem, path: string, bytes: Buffer): Promise<void> {
  await replaceAtomically(files, path, bytes);
  await files.syncFolder(dirname(path));
}

const COPY_BYTES = 1 << 20;

/** Blocks. Writes and syncs a new file that holds one range of another, and leaves none if that fails. */
export async function copyRange(
  files: FileSystem,
  from: string,
  to: string,
  [start, end]: readonly [number, number],
): Promise<void> {
  const chunk = Buffer.allocUnsafe(Math.min(COPY_BYTES, end - start));
  const copy = (source: DiskFile, target: DiskFile): Promise<void> => {
    for (let at = start; at < end; at += chunk.length) {
      const count = Math.min(source.readBlocking(chunk, at), end - at);
      target.write(chunk.subarray(0, count), at - start);
    }
    return target.sync();
  };
  try {
    await holdingFile(files, from, "read", (source) =>
      holdingFile(files, to, "replace", (target) => copy(source, target)),
    );
  } catch (error) {
    files.unlink(to);
    throw error;
  }
}
