import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import { mkdir, mkdtemp, readlink, rename, rm, symlink } from "node:fs/promises";
import { homedir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { systemErrorCode } from "@millrace/runtime";

const LOCK_WAIT_MS = 15 * 60_000;

const cacheRoot = (): string =>
  join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "millrace", "java");

const lockPath = (name: string): string => join(cacheRoot(), `${name}.lock`);

function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return systemErrorCode(error) === "EPERM";
  }
}

/** Runs `work` while no other process runs work of the same name. A dead holder's lock is taken over. */
export async function exclusively<T>(name: string, work: () => Promise<T>): Promise<T> {
  await mkdir(cacheRoot(), { recursive: true });
  const lock = lockPath(name);
  const deadline = Date.now() + LOCK_WAIT_MS;
  while (!(await tryLock(lock))) {
    if (Date.now() > deadline) throw new Error(`${lock} is still held. Remove it if no test is running.`);
    await sleep(100);
  }
  try {
    return await work();
  } finally {
    await rm(lock, { force: true });
  }
}

export function isLocked(name: string): Promise<boolean> {
  return readlink(lockPath(name)).then(
    (holder) => isAlive(Number(holder)),
    () => false,
  );
}

async function tryLock(lock: string): Promise<boolean> {
  try {
    await symlink(String(process.pid), lock);
    return true;
  } catch (error) {
    if (systemErrorCode(error) !== "EEXIST") throw error;
    const holder = await readlink(lock).catch(() => undefined);
    if (holder !== undefined && !isAlive(Number(holder))) await rm(lock, { force: true });
    return false;
  }
}

/** A folder that `fill` makes once for these inputs. It appears whole or not at all. */
export async function cachedFolder(
  name: string,
  inputs: readonly string[],
  fill: (folder: string) => Promise<void>,
): Promise<string> {
  const key = `${name}-${createHash("sha256").update(JSON.stringify(inputs)).digest("hex").slice(0, 12)}`;
  const folder = join(cacheRoot(), key);
  if (existsSync(folder)) return folder;
  await exclusively(key, async () => {
    if (existsSync(folder)) return;
    const staging = await mkdtemp(`${folder}.partial-`);
    try {
      await fill(staging);
      await rename(staging, folder);
    } catch (error) {
      // Two callers can take over a dead holder's lock at once, and then either's result will do.
      if (!existsSync(folder)) throw error;
    } finally {
      await rm(staging, { recursive: true, force: true });
    }
  });
  return folder;
}
