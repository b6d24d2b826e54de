import type { FileSystem } from "./disk.ts";

/**
 * Passes each use of a path through `guard`, which may refuse it. A removed log's folder name can go
 * to a new log at once, so work that outlives the old log must not reach it.
 */
export function guardedFiles(files: FileSystem, guard: <Result>(use: () => Result) => Result): FileSystem {
  return {
    open: (path, mode, permissions) => guard(() => files.open(path, mode, permissions)),
    stat: (path) => guard(() => files.stat(path)),
    isLink: (path) => guard(() => files.isLink(path)),
    list: (folder) => guard(() => files.list(folder)),
    makeFolder: (path) => guard(() => files.makeFolder(path)),
    rename: (from, to) => guard(() => files.rename(from, to)),
    unlink: (path) => guard(() => files.unlink(path)),
    remove: (path) => guard(() => files.remove(path)),
    setModified: (path, modifiedMs) => guard(() => files.setModified(path, modifiedMs)),
    syncFolder: (path) => guard(() => files.syncFolder(path)),
  };
}
