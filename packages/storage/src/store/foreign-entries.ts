import { join } from "node:path";
import { entryKindOf } from "../layout/entry-kind.ts";
import { parseFolderName } from "../layout/partition-folder.ts";
import type { LogDir } from "./log-dir.ts";

const MAX_NAMED = 20;

/** Warns of the folders in a log folder that are not ours. They are never changed. */
export function warnOfForeignEntries({ files, path, logs, host }: LogDir): void {
  const foreign = files.list(path).filter((name) => {
    if (logs.has(name) || name === "lost+found") return false;
    const parsed = parseFolderName(name);
    if (parsed?.tag !== undefined) return false;
    const entry = join(path, name);
    if (parsed === undefined) return files.isLink(entry) || files.stat(entry)?.isFolder === true;
    return entryKindOf(files, entry).kind !== "nameless";
  });
  if (foreign.length === 0) return;
  const more = foreign.length > MAX_NAMED ? `, and ${foreign.length - MAX_NAMED} more` : "";
  host.logger.warn(
    `log.dirs: ${path} holds what is not a replica, and is left alone: ` +
      `${foreign.sort().slice(0, MAX_NAMED).join(", ")}${more}. Give the broker a folder of its own.`,
  );
}
