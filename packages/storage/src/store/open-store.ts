import { resolve } from "node:path";
import { isOldFormat, LogDirError } from "../errors.ts";
import { warnOfForeignEntries } from "./foreign-entries.ts";
import { watchUnsyncedFiles } from "./idle-files.ts";
import type { LogDir } from "./log-dir.ts";
import { lockLogDir, recoverLogDir } from "./log-dir-lifecycle.ts";
import { LogManager, type LogStoreOptions } from "./log-manager.ts";
import type { LogStore } from "./log-store.ts";
import { settleMoves } from "./settle-moves.ts";

/** A folder that cannot be read goes offline alone. One that is in use, or another's, stops the start. */
export async function openLogStore(options: LogStoreOptions): Promise<LogStore> {
  const settings = options.settings();
  const paths = settings["log.dirs"].map((path) => resolve(path));
  const twice = paths.find((path, index) => paths.indexOf(path) !== index);
  if (twice !== undefined)
    throw new LogDirError(`log.dirs: ${twice} is listed twice. List each folder once.`);

  const store = new LogManager(options, paths);
  const brokerId = settings["broker.id"];
  try {
    await inEach(store.folders, async (folder) => lockLogDir(folder, brokerId));
    await inEach(store.folders, (folder) =>
      recoverLogDir(folder, brokerId, settings["log.index.interval.bytes"]),
    );
    await inEach(store.folders, async (folder) => warnOfForeignEntries(folder));
    await settleMoves(store.folders);
    await inEach(store.folders, watchUnsyncedFiles);
    if (!store.folders.some((folder) => folder.isOnline)) {
      const causes = store.folders.map(({ path, failure }) => `${path} (${failure})`).join(", ");
      throw new LogDirError(`log.dirs: no folder can be used: ${causes}. Repair one, or name another.`);
    }
    store.start();
    return store;
  } catch (error) {
    store.abandon();
    throw error;
  }
}

async function inEach(folders: readonly LogDir[], work: (folder: LogDir) => Promise<void>): Promise<void> {
  const attempt = async (folder: LogDir): Promise<void> => {
    try {
      if (folder.isOnline) await work(folder);
    } catch (error) {
      if (isOldFormat(error)) throw new LogDirError(`log.dirs: ${error.message}.`);
      const { fault, message } = folder.fault(error);
      if (fault === "full") throw new LogDirError(message);
    }
  };
  const outcomes = await Promise.allSettled(folders.map(attempt));
  for (const outcome of outcomes) if (outcome.status === "rejected") throw outcome.reason;
}
