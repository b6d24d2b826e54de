import { basename, dirname } from "node:path";
import type { LazyFile } from "../disk/open-files.ts";
import type { LogState } from "../log/state.ts";
import type { LogFolder } from "./log-folder.ts";

/** Closes those of a folder's open files that have not been used since the last call. */
export function closeIdleFiles(folder: LogFolder): void {
  for (const file of folder.pool.openFiles) {
    const dir = dirname(file.path);
    const log = folder.logs.get(basename(dir))?.state;
    if (log?.dir !== dir || awaitsSync(log, file)) continue;
    try {
      file.closeIfUnused();
    } catch (error) {
      log.fault(error);
    }
  }
}

/**
 * The system may forget a failed write once its file is closed. So a segment that is not yet synced
 * gives up only its offset and time indexes, which can be made again from its batches.
 */
function awaitsSync(log: LogState, file: LazyFile): boolean {
  const firstUnsynced = Math.min(log.indexOf(log.persistedOffset), log.segments.length - 1);
  return log.segments
    .slice(firstUnsynced)
    .some((segment) => file === segment.file || file === segment.aborts.file);
}
