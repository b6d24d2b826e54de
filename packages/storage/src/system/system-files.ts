import fs from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { errorMessage } from "@millrace/runtime";
import type { DiskFile, FileSystem, OpenMode } from "../disk/disk.ts";
import { errnoOf, systemError } from "../errors.ts";

/** How a file learns what the page cache holds. */
export interface PageCache {
  isCached(fd: number, position: number, length: number): boolean;
  readCached(fd: number, into: Buffer, position: number): boolean;
}

/** For a thread that may block, and for a system that cannot tell. */
export const UNKNOWN_PAGE_CACHE: PageCache = { isCached: () => false, readCached: () => false };

const { O_RDONLY, O_RDWR, O_CREAT, O_TRUNC } = fs.constants;
const FLAGS: Record<OpenMode, number> = {
  read: O_RDONLY,
  write: O_RDWR | O_CREAT,
  replace: O_RDWR | O_CREAT | O_TRUNC,
};

const read = promisify(fs.read);
const fdatasync = promisify(fs.fdatasync);

export function readFully(fd: number, into: Buffer, position: number): number {
  let filled = 0;
  while (filled < into.length) {
    const count = fs.readSync(fd, into, filled, into.length - filled, position + filled);
    if (count === 0) break;
    filled += count;
  }
  return filled;
}

class SystemFile implements DiskFile {
  readonly fd: number;
  readonly #cache: PageCache;
  readonly #close: (fd: number) => void;

  constructor(fd: number, cache: PageCache, close: (fd: number) => void) {
    this.fd = fd;
    this.#cache = cache;
    this.#close = close;
  }

  size(): number {
    return fs.fstatSync(this.fd).size;
  }

  write(bytes: Buffer, position: number): void {
    for (let done = 0; done < bytes.length; ) {
      done += fs.writeSync(this.fd, bytes, done, bytes.length - done, position + done);
    }
  }

  async read(into: Buffer, position: number): Promise<number> {
    let filled = 0;
    while (filled < into.length) {
      const { bytesRead } = await read(this.fd, into, filled, into.length - filled, position + filled);
      if (bytesRead === 0) break;
      filled += bytesRead;
    }
    return filled;
  }

  readBlocking(into: Buffer, position: number): number {
    return readFully(this.fd, into, position);
  }

  readCached(into: Buffer, position: number): boolean {
    return this.#cache.readCached(this.fd, into, position);
  }

  isCached(position: number, length: number): boolean {
    return this.#cache.isCached(this.fd, position, length);
  }

  truncate(size: number): void {
    fs.ftruncateSync(this.fd, size);
  }

  /** The kernel drops pages that it failed to write, so a second sync would lie. No failure here is passing. */
  sync(): Promise<void> {
    return fdatasync(this.fd).catch((error) => {
      throw systemError("EIO", `a sync failed: ${errorMessage(error)}`);
    });
  }

  close(): void {
    this.#close(this.fd);
  }
}

/** The last close of a removed file frees its blocks, which for a large one is slow. */
function closeWithoutBlocking(fd: number): void {
  if (fs.fstatSync(fd).nlink > 0) fs.closeSync(fd);
  else fs.close(fd, () => {});
}

/** A file that another thread has open, and will close. */
export function borrowFile(fd: number): DiskFile {
  return new SystemFile(fd, UNKNOWN_PAGE_CACHE, () => {});
}

/** O_CREAT can wait for a frozen file system even where the file exists, so it is the second try. */
function openDescriptor(path: string, mode: OpenMode, permissions: number | undefined): number {
  try {
    if (mode === "write") return fs.openSync(path, O_RDWR);
  } catch (error) {
    if (errnoOf(error) !== "ENOENT") throw error;
  }
  return fs.openSync(path, FLAGS[mode], permissions);
}

/** One file at a time. Node would remove them all at once, and a disk that hangs would take its whole thread pool. */
async function remove(path: string): Promise<void> {
  try {
    if ((await fs.promises.lstat(path)).isDirectory())
      for (const name of await fs.promises.readdir(path)) await remove(join(path, name));
  } catch (error) {
    if (errnoOf(error) !== "ENOENT") throw error;
  }
  await fs.promises.rm(path, { recursive: true, force: true });
}

export function systemFiles(cache: PageCache): FileSystem {
  const close = cache === UNKNOWN_PAGE_CACHE ? fs.closeSync : closeWithoutBlocking;
  return {
    open: (path, mode, permissions) => new SystemFile(openDescriptor(path, mode, permissions), cache, close),
    stat(path) {
      const stat = fs.statSync(path, { throwIfNoEntry: false });
      return stat && { size: stat.size, modifiedMs: Math.floor(stat.mtimeMs), isFolder: stat.isDirectory() };
    },
    isLink: (path) => fs.lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink() ?? false,
    list: (folder) => fs.readdirSync(folder),
    makeFolder: (path) => void fs.mkdirSync(path, { recursive: true }),
    rename: (from, to) => fs.renameSync(from, to),
    unlink(path) {
      try {
        fs.unlinkSync(path);
      } catch (error) {
        if (errnoOf(error) !== "ENOENT") throw error;
      }
    },
    remove,
    setModified: (path, modifiedMs) => fs.utimesSync(path, modifiedMs / 1000, modifiedMs / 1000),
    async syncFolder(path) {
      // Windows cannot sync a folder.
      if (process.platform === "win32") return;
      const folder = await fs.promises.open(path, "r");
      await folder.sync().finally(() => folder.close());
    },
  };
}
