import { constants } from "node:fs";
import { type FileHandle, open } from "node:fs/promises";
import { createRequire } from "node:module";
import { sleep, systemClock, systemErrorCode } from "@millrace/runtime";
import type Koffi from "koffi";

const FLAGS = constants.O_RDWR | constants.O_CREAT;
const UV_FS_O_EXLOCK = 0x1000_0000;
const LOCK_EX_NB = 6;
const POLL_MS = 2;

let flock: ReturnType<ReturnType<typeof Koffi.load>["func"]> | undefined;

/** Runs `work` while no other process, on any machine that shares the folder, holds the file. A holder's death frees it. */
export async function withFileLock<Result>(
  path: string,
  signal: AbortSignal,
  work: () => Promise<Result>,
): Promise<Result> {
  for (;;) {
    signal.throwIfAborted();
    const file = await tryLock(path);
    if (file !== undefined) return work().finally(() => file.close());
    await sleep(systemClock, POLL_MS, signal);
  }
}

async function tryLock(path: string): Promise<FileHandle | undefined> {
  if (process.platform === "win32") {
    return open(path, FLAGS | UV_FS_O_EXLOCK).catch((error: unknown) => {
      if (systemErrorCode(error) === "EBUSY") return undefined;
      throw error;
    });
  }
  flock ??= (createRequire(import.meta.url)("koffi") as typeof Koffi).load(null).func("int flock(int, int)");
  const file = await open(path, FLAGS);
  // On a network file system even a lock that does not wait asks the server, so it is taken off the event loop.
  const result = await new Promise((resolve) =>
    flock?.async(file.fd, LOCK_EX_NB, (_: unknown, code: number) => resolve(code)),
  );
  if (result === 0) return file;
  await file.close();
  return undefined;
}
