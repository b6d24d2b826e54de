import { join } from "node:path";
import type { FileSystem, LogStore } from "@millrace/storage";

/** Whether a log folder is on a file system that ignores case, as those of macOS and Windows do. It writes nothing. */
export function ignoresCase(files: FileSystem, store: Pick<LogStore, "describeDirs">): boolean {
  return store.describeDirs().some(({ path, failure }) => {
    if (failure !== undefined) return false;
    const names = new Set(files.list(path));
    const unlisted = [...names].map((name) => name.toUpperCase()).find((name) => !names.has(name));
    return unlisted !== undefined && files.stat(join(path, unlisted)) !== undefined;
  });
}
