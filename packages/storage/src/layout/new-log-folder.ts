/** Makes the folder of a new log. Both functions block. */
import { join } from "node:path";
import type { TopicId } from "@millrace/metadata";
import type { FileSystem } from "../disk/disk.ts";
import { writeWhole } from "../disk/whole-files.ts";
import { entryKindOf } from "./entry-kind.ts";
import { encodePartitionMetadata, FRESH_MARKER, PARTITION_METADATA } from "./partition-folder.ts";

/** Only a folder of our own making gives way to a new log, as a stray. An empty one is used as it is. */
export type NameState = "free" | "stray" | { readonly cause: string; readonly remedy: string };

export function nameStateOf(files: FileSystem, logDir: string, name: string): NameState {
  const dir = join(logDir, name);
  if (!files.isLink(dir) && files.stat(dir) === undefined) return "free";
  const names = files.list(logDir);
  if (!names.includes(name)) {
    const holder = names.find((each) => each.toLowerCase() === name.toLowerCase());
    return { cause: `its file system ignores case, and it holds ${holder}`, remedy: "Rename the topic" };
  }
  const { kind } = entryKindOf(files, dir);
  if (kind === "foreign" || kind === "unreadable")
    return { cause: `${dir} is not a replica`, remedy: "Move that away, and restart the broker" };
  return kind === "empty" ? "free" : "stray";
}

export function writeFirstFiles(
  files: FileSystem,
  dir: string,
  topicId: TopicId,
  needsMarker: boolean,
): void {
  if (needsMarker) files.open(join(dir, FRESH_MARKER), "write").close();
  writeWhole(files, join(dir, PARTITION_METADATA), encodePartitionMetadata(topicId));
}
