import { basename, dirname } from "node:path";
import type { LazyFile } from "../disk/open-files.ts";
import type { LogState } from "../log/state.ts";
import type { LogDir } from "./log-dir.ts";

/** Takes a folder offline when the pool fails to sync one of its files, and guards what a crash left unsynced. */
export async function watchUnsyncedFiles(folder: LogDir): Promise<void> {
  folder.pool.onFault((path, error) => {
    if (dirname(dirname(path)) === folder.path) void folder.inBackground(() => Promise.reject(error));
  });
  for (const { state: log } of folder.logs.values()) {
    const opening = folder.pool.withRoom(folder.path, () => openUnsyncedFiles(log));
    if (opening instanceof Promise) await opening;
  }
}

function openUnsyncedFiles(log: LogState): void {
  try {
    for (const segment of log.segments.slice(log.indexOf(log.persistedOffset))) {
      if (segment.endOffset > log.flushedOffset) segment.file.useForWriting();
      for (const index of [segment.offsets, segment.times, segment.aborts])
        if (index.count > 0) index.file.useForWriting();
    }
  } catch (error) {
    log.fault(error);
  }
}

/** Closes those of a folder's open files that have not been used since the last call. */
export function closeIdleFiles(folder: LogDir): void {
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

/** Closing these would cost a sync of data that the next roll syncs anyway. */
function awaitsSync(log: LogState, file: LazyFile): boolean {
  const firstUnsynced = Math.min(log.indexOf(log.persistedOffset), log.segments.length - 1);
  return log.segments
    .slice(firstUnsynced)
    .some((segment) => file === segment.file || file === segment.aborts.file);
}
