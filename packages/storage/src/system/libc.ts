import { createRequire } from "node:module";
import { constants } from "node:os";
import { getSystemErrorName } from "node:util";
import type Koffi from "koffi";
import { systemError } from "../errors.ts";

/** The system calls that Node does not offer. */
export interface Libc {
  /** False when another open file holds the lock. */
  lock(fd: number): boolean;
  /** Undefined where the file system cannot read without waiting. */
  readWithoutWaiting(fd: number, into: Buffer, position: number): boolean | undefined;
  isCached(fd: number, position: number, length: number): boolean;
  syncVolume(fd: number): Promise<boolean>;
}

const { EACCES, EAGAIN, EINTR } = constants.errno;
const IS_LINUX = process.platform === "linux" && (process.arch === "x64" || process.arch === "arm64");
const F_OFD_SETLK = 37;
const F_WRLCK = 1;
const LOCK_EX_NB = 6;
const SYS_PREADV2 = process.arch === "x64" ? 327 : 286;
const RWF_NOWAIT = 8;
const PROT_READ = 1;
const MAP_SHARED = 1;

/** Loads koffi, which takes some milliseconds, so call it only when it is needed. Not for Windows. */
export function loadLibc(): Libc {
  const koffi: typeof Koffi = createRequire(import.meta.url)("koffi");
  const libc = koffi.load(null);
  const lastError = (call: string): Error => systemError(getSystemErrorName(-koffi.errno()), call);
  const lock = IS_LINUX ? recordLock(libc) : wholeFileLock(libc);
  return {
    lock(fd) {
      if (lock(fd) === 0) return true;
      if (koffi.errno() === EAGAIN || koffi.errno() === EACCES) return false;
      throw lastError("lock");
    },
    isCached: residency(libc),
    readWithoutWaiting: IS_LINUX ? nowaitRead(koffi, libc) : () => undefined,
    syncVolume(fd) {
      if (!IS_LINUX) return Promise.resolve(false);
      const syncfs = libc.func("int syncfs(int fd)");
      return new Promise((resolve) =>
        syncfs.async(fd, (_: unknown, result: number) => resolve(result === 0)),
      );
    },
  };
}

type Library = ReturnType<typeof Koffi.load>;

/** It conflicts with the lock that Java takes, so a running Kafka keeps its folder too. */
function recordLock(libc: Library): (fd: number) => number {
  const fcntl = libc.func("int fcntl(int fd, int command, ...)");
  const wholeFile = Buffer.alloc(32);
  wholeFile.writeInt16LE(F_WRLCK);
  return (fd) => fcntl(fd, F_OFD_SETLK, "void *", wholeFile);
}

function wholeFileLock(libc: Library): (fd: number) => number {
  const flock = libc.func("int flock(int fd, int operation)");
  return (fd) => flock(fd, LOCK_EX_NB);
}

/** Through syscall(2), because older C libraries have no preadv2. */
function nowaitRead(koffi: typeof Koffi, libc: Library): Libc["readWithoutWaiting"] {
  const syscall = libc.func("long syscall(long, long, void *, long, long, long, long)");
  const iovec = new BigUint64Array(2);
  return (fd, into, position) => {
    iovec[0] = koffi.address(into);
    iovec[1] = BigInt(into.length);
    const count: number = syscall(SYS_PREADV2, fd, iovec, 1, position, 0, RWF_NOWAIT);
    if (count >= 0) return count === into.length;
    return koffi.errno() === EAGAIN || koffi.errno() === EINTR ? false : undefined;
  };
}

/** The mapping is never touched, so asking reads nothing. */
function residency(libc: Library): Libc["isCached"] {
  const mmap = libc.func("intptr_t mmap(intptr_t, size_t, int, int, int, int64_t)");
  const mincore = libc.func("int mincore(intptr_t, size_t, void *)");
  const munmap = libc.func("int munmap(intptr_t, size_t)");
  const pageBytes: number = libc.func("int getpagesize()")();
  return (fd, position, length) => {
    const lead = position % pageBytes;
    const address = mmap(0, lead + length, PROT_READ, MAP_SHARED, fd, position - lead);
    if (address === -1) return false;
    const pages = Buffer.allocUnsafe(Math.ceil((lead + length) / pageBytes));
    const isKnown = mincore(address, lead + length, pages) === 0;
    munmap(address, lead + length);
    return isKnown && pages.every((page) => (page & 1) === 1);
  };
}
