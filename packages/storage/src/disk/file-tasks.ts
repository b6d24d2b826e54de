/** The simplest tasks for a `Writer`. Each blocks. */
import type { DiskFile, FileSystem } from "./disk.ts";

/** Leaves the file at its old size if it fails. */
export function appendAt(_: FileSystem, file: DiskFile, bytes: Buffer, position: number): void {
  try {
    file.write(bytes, position);
  } catch (error) {
    file.truncate(position);
    throw error;
  }
}

/** Creates the file if it is missing. */
export function writeAt(files: FileSystem, path: string, bytes: Buffer, position: number): void {
  const file = files.open(path, "write");
  try {
    file.write(bytes, position);
  } finally {
    file.close();
  }
}

export function createIfMissing(files: FileSystem, path: string): void {
  files.open(path, "write").close();
}

/** Empties those that exist. */
export function createEmpty(files: FileSystem, paths: readonly string[], permissions?: number): void {
  for (const path of paths) files.open(path, "replace", permissions).close();
}

export function makeFolder(files: FileSystem, path: string): void {
  files.makeFolder(path);
}

export function rename(files: FileSystem, from: string, to: string): void {
  files.rename(from, to);
}

export function renameIfExists(files: FileSystem, from: string, to: string): void {
  if (files.stat(from) !== undefined) files.rename(from, to);
}

export function unlink(files: FileSystem, paths: readonly string[]): void {
  for (const path of paths) files.unlink(path);
}

export function setModified(files: FileSystem, path: string, modifiedMs: number): void {
  files.setModified(path, modifiedMs);
}

/** -1 when nothing is there. */
export function sizeOf(files: FileSystem, path: string): number {
  return files.stat(path)?.size ?? -1;
}

export function list(files: FileSystem, folder: string): string[] {
  return files.list(folder);
}
