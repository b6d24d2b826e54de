import { dirname } from "node:path";
import { errnoOf } from "../errors.ts";
import type { DiskFile, FileSystem, OpenMode } from "./disk.ts";
import { rename } from "./file-tasks.ts";
import type { Writer } from "./writer.ts";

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

export async function withFileAsync<Result>(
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
  return withFileAsync(files, path, "write", (file) => file.sync());
}

/** After a crash the file is the old one or the new one. The new one is durable once its folder is synced. */
export async function replaceAtomically(writer: Writer, path: string, bytes: Buffer): Promise<void> {
  const temporary = `${path}.tmp`;
  await writer.run(writeWhole, temporary, bytes);
  await syncFile(writer.files, temporary);
  await writer.run(rename, temporary, path);
}

export async function replaceDurably(writer: Writer, path: string, bytes: Buffer): Promise<void> {
  await replaceAtomically(writer, path, bytes);
  await writer.files.syncFolder(dirname(path));
}

const COPY_BYTES = 1 << 20;

/** A range of the source file, or new bytes. */
export type Part = { readonly start: number; readonly end: number } | Uint8Array;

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

/** Blocks. Writes and syncs a new file that is made of the parts, and leaves none if that fails. */
export async function copyParts(files: FileSystem, from: string, to: string, parts: Part[]): Promise<void> {
  try {
    await withFileAsync(files, from, "read", (source) =>
      withFileAsync(files, to, "replace", (target) => writeParts(source, target, parts)),
    );
  } catch (error) {
    files.unlink(to);
    throw error;
  }
}
