/** Tells our own folders and files from whatever else lies in log.dirs. */
import { join } from "node:path";
import type { FileSystem } from "../disk/disk.ts";
import { readWhole } from "../disk/whole-files.ts";
import { errnoOf } from "../errors.ts";
import {
  decodePartitionMetadata,
  FRESH_MARKER,
  MOVED_MARKER,
  PARTITION_METADATA,
} from "./partition-folder.ts";

const OFFSET_FILE = String.raw`\d{20}\.(log|index|timeindex|txnindex|snapshot)`;
const SMALL_FILE = String.raw`leader-epoch-checkpoint|damage-checkpoint|partition\.metadata`;
const LEFTOVER = new RegExp(String.raw`^(${OFFSET_FILE}\.(cleaned|swap|deleted|tmp)|(${SMALL_FILE})\.tmp)$`);
const LOG_FILE = new RegExp(`^(${OFFSET_FILE}|${SMALL_FILE}|${FRESH_MARKER}|${MOVED_MARKER})$`);
const MARKERS = [FRESH_MARKER, MOVED_MARKER];
const BATCHES = /^\d{20}\.log(\.|$)/;

/** What unfinished work of ours leaves in a partition's folder. */
export function isLeftover(name: string): boolean {
  return LEFTOVER.test(name);
}

/** A file that a log is made of. A .cut file is not, as it is kept for the operator. */
export function isLogFile(name: string): boolean {
  return LOG_FILE.test(name) || isLeftover(name);
}

/**
 * What an entry turns out to be, when it is named like a partition's folder.
 * - `nameless` has batches and no topic id.
 * - `unfinished` has only what we write first, so a crash cut its creation short.
 */
export type EntryKind =
  | { readonly kind: "replica"; readonly topicId: string }
  | { readonly kind: "nameless" | "unfinished" | "empty" | "foreign" | "unreadable" };

/** Blocks. Changes nothing. */
export function entryKindOf(files: FileSystem, path: string): EntryKind {
  try {
    return files.stat(path)?.isFolder ? folderKindOf(files, path) : { kind: "foreign" };
  } catch (error) {
    if (["EACCES", "EPERM", "ELOOP", "EISDIR"].includes(errnoOf(error) ?? "")) return { kind: "unreadable" };
    throw error;
  }
}

function folderKindOf(files: FileSystem, dir: string): EntryKind {
  const topicId = decodePartitionMetadata(readWhole(files, join(dir, PARTITION_METADATA)));
  if (topicId !== undefined) return { kind: "replica", topicId };

  const names = files.list(dir);
  const hasBytes = (name: string): boolean => files.stat(join(dir, name))?.size !== 0;
  if (names.some((name) => BATCHES.test(name) && hasBytes(name))) return { kind: "nameless" };
  if (names.length === 0) return { kind: "empty" };
  const isOurs = names.every((name) => isLogFile(name) && !(MARKERS.includes(name) && hasBytes(name)));
  return { kind: isOurs && !files.isLink(dir) ? "unfinished" : "foreign" };
}
