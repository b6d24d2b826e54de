import fs from "node:fs";
import { release } from "node:os";
import { dirname } from "node:path";
import type { Disk } from "../disk/disk.ts";
import { errnoOf } from "../errors.ts";
import { JobThreads } from "./job-threads.ts";
import { type Libc, loadLibc } from "./libc.ts";
import { type PageCache, readFully, systemFiles, UNKNOWN_PAGE_CACHE } from "./system-files.ts";
import { SystemFolderThreads } from "./writer-thread.ts";

const IS_WINDOWS = process.platform === "win32";
const UV_FS_O_EXLOCK = 0x1000_0000;

function pageCache(libc: () => Libc): PageCache {
  const isCached = (fd: number, position: number, length: number): boolean =>
    libc().isCached(fd, position, length);
  return {
    isCached,
    readCached: (fd, into, position) =>
      libc().readWithoutWaiting(fd, into, position) ??
      (isCached(fd, position, into.length) && readFully(fd, into, position) === into.length),
  };
}

function openLocked(path: string, libc: () => Libc): number | undefined {
  const flags = fs.constants.O_RDWR | fs.constants.O_CREAT;
  if (IS_WINDOWS) {
    try {
      return fs.openSync(path, flags | UV_FS_O_EXLOCK);
    } catch (error) {
      if (errnoOf(error) === "EBUSY") return undefined;
      throw error;
    }
  }
  const fd = fs.openSync(path, flags);
  let isLocked = false;
  try {
    isLocked = libc().lock(fd);
  } finally {
    if (!isLocked) fs.closeSync(fd);
  }
  return isLocked ? fd : undefined;
}

/** syncfs(2) has reported failed writes since Linux 5.8. */
function reportsVolumeErrors(): boolean {
  return process.platform === "linux" && release().localeCompare("5.8", "en", { numeric: true }) >= 0;
}

/** The machine's own file system. */
export function createSystemDisk(): Disk {
  let loaded: Libc | undefined;
  const libc = (): Libc => {
    loaded ??= loadLibc();
    return loaded;
  };
  const threads = new JobThreads();
  /**
   * By folder. A descriptor hears once of each failed write since it was opened, whoever else has heard. So the
   * volume is synced through the lock, one sync at a time, and never again after a failure.
   */
  const locks = new Map<string, { readonly fd: number; lastSync: Promise<boolean> }>();
  return {
    ...systemFiles(IS_WINDOWS ? UNKNOWN_PAGE_CACHE : pageCache(libc)),
    space(folder) {
      const { bsize, blocks, bavail } = fs.statfsSync(folder);
      return { totalBytes: bsize * blocks, usableBytes: bsize * bavail };
    },
    lock(path) {
      const fd = openLocked(path, libc);
      if (fd === undefined) return undefined;
      locks.set(dirname(path), { fd, lastSync: Promise.resolve(true) });
      return {
        release() {
          locks.delete(dirname(path));
          fs.closeSync(fd);
        },
      };
    },
    async syncVolume(path) {
      if (IS_WINDOWS) return false;
      const lock = locks.get(path);
      if (lock === undefined) {
        const folder = await fs.promises.open(path, "r");
        return libc()
          .syncVolume(folder.fd)
          .finally(() => folder.close());
      }
      lock.lastSync = lock.lastSync.then(
        (isSound) => isSound && locks.get(path) === lock && libc().syncVolume(lock.fd),
      );
      return lock.lastSync;
    },
    reportsVolumeErrors: reportsVolumeErrors(),
    run: (job, input, signal) => threads.run(job, input, signal),
    startThreads: () => new SystemFolderThreads(),
    stopIdleThreads: () => threads.stopIdleThreads(),
  };
}
