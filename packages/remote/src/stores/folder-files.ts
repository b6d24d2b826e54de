import { type FileHandle, open, readdir, stat } from "node:fs/promises";
import { join } from "node:path";
import { systemErrorCode } from "@millrace/runtime";
import type { ObjectInfo } from "./object-store.ts";

/** Undefined if the path, or a folder on the way to it, is not there. */
export function unlessMissing<Result>(work: Promise<Result>): Promise<Result | undefined> {
  return work.catch((error: unknown) => {
    if (systemErrorCode(error) === "ENOENT" || systemErrorCode(error) === "ENOTDIR") return undefined;
    throw error;
  });
}

export async function withOpen<Result>(
  path: string,
  flags: string,
  work: (file: FileHandle) => Promise<Result>,
): Promise<Result> {
  const file = await open(path, flags);
  return work(file).finally(() => file.close());
}

/** Gives the part that it filled, which is all of it unless the file ends sooner. */
export async function readAt(file: FileHandle, position: number, bytes: Buffer): Promise<Buffer> {
  const { length } = bytes;
  for (let filled = 0; filled < length; ) {
    const { bytesRead } = await file.read(bytes, filled, length - filled, position + filled);
    if (bytesRead === 0) return bytes.subarray(0, filled);
    filled += bytesRead;
  }
  return bytes;
}

export async function writeDurably(file: FileHandle, bytes: Buffer, position: number): Promise<void> {
  for (let done = 0; done < bytes.length; )
    done += (await file.write(bytes, done, bytes.length - done, position + done)).bytesWritten;
  await file.datasync();
}

export async function syncFolder(path: string): Promise<void> {
  if (process.platform !== "win32") await withOpen(path, "r", (folder) => folder.sync());
}

export async function objectAt(root: string, key: string): Promise<ObjectInfo | undefined> {
  const found = await unlessMissing(stat(join(root, key)));
  return found?.isFile() ? { key, size: found.size, modifiedMs: Math.floor(found.mtimeMs) } : undefined;
}

/** The keys and the prefixes directly under a prefix, in order. Links are not followed. */
export async function childrenOf(root: string, prefix: string): Promise<string[]> {
  const entries = (await unlessMissing(readdir(join(root, prefix), { withFileTypes: true }))) ?? [];
  return entries
    .filter((entry) => entry.isFile() || entry.isDirectory())
    .map((entry) => prefix + entry.name + (entry.isDirectory() ? "/" : ""))
    .sort();
}

/** Every key under the prefix that comes after `after`, in order. It leaves out the folder `hidden`. */
export async function* keysUnder(
  root: string,
  prefix: string,
  after: string,
  hidden: string,
): AsyncIterable<string> {
  for (const child of await childrenOf(root, prefix)) {
    if (!child.endsWith("/")) {
      if (child > after) yield child;
    } else if (child !== hidden && (child > after || after.startsWith(child))) {
      yield* keysUnder(root, child, after, hidden);
    }
  }
}
