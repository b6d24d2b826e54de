/**
 * Makes a finished future folder the log's own. No rename is atomic across two disks, so it takes three durable steps:
 *
 * 1. The old folder gets the `moved` marker.
 * 2. The future folder gets the log's name.
 * 3. The old folder is renamed for deletion.
 *
 * The log takes no append meanwhile, so both folders hold all of it, and `settleMoves` may keep either after a crash.
 */
import { join } from "node:path";
import { errorMessage } from "@millrace/runtime";
import { createIfMissing, rename, unlink } from "../disk/file-tasks.ts";
import { runSteps } from "../disk/steps.ts";
import { errnoOf, StorageError, systemError } from "../errors.ts";
import { folderName, MOVED_MARKER } from "../layout/partition-folder.ts";
import type { PartitionLog } from "../log/partition-log.ts";
import type { LogDir } from "./log-dir.ts";

export interface MoveCommit {
  readonly log: PartitionLog;
  readonly source: LogDir;
  readonly target: LogDir;
  readonly futureDir: string;
  /** Called at the moment from which the log belongs to the target. */
  onTransferred(): void;
}

/** Call while the log cannot change. After a StorageError the log is either as it was, or offline until a restart. */
export async function commitMove(commit: MoveCommit): Promise<void> {
  const { log, target } = commit;
  const name = folderName(log);
  log.state.assertOpen();
  if (target.logs.has(name)) throw new StorageError("offline", `${target.path} holds another ${name}.`);
  // If the target stalls now, that counts for this log too.
  target.creating.add(name);
  try {
    await on(target, async () => runSteps(target.freeName(log.state.id)));
    await markSource(commit);
    await promoteFuture(commit);
    await retireSource(commit);
  } finally {
    target.creating.delete(name);
  }
}

async function markSource({ log: { state }, source, target }: MoveCommit): Promise<void> {
  const marker = join(state.dir, MOVED_MARKER);
  try {
    await on(source, async () => {
      await withReserve(source, () => source.writer.run(createIfMissing, marker));
      await source.files.syncFolder(state.dir);
    });
    if (!target.isOnline) throw target.offlineError();
  } catch (error) {
    await source.inBackground(async () => {
      await source.writer.run(unlink, [marker]);
      await source.files.syncFolder(state.dir);
    });
    throw error;
  }
}

async function promoteFuture(commit: MoveCommit): Promise<void> {
  const { log, target, futureDir } = commit;
  const name = folderName(log);
  try {
    await failingOnAnyError(target, async () => {
      await withReserve(target, () => target.writer.run(rename, futureDir, join(target.path, name)));
      await target.syncNames();
    });
  } catch (error) {
    takeOffline(commit);
    throw error;
  }
}

/** The target's rename may be on its disk. If the old folder went on, a restart could prefer that outdated copy. */
function takeOffline({ log, source, target, onTransferred }: MoveCommit): void {
  source.park(log);
  target.adoptOffline(log);
  onTransferred();
}

function retireSource(commit: MoveCommit): Promise<void> {
  const { log, source, target, onTransferred } = commit;
  const { state } = log;
  // Reads, flushes and checkpoints all use the folder's path.
  return source.checkpointer.exclusively(async () => {
    const resumeReads = state.pauseReads();
    try {
      state.recent.clear();
      await log.flusher.idle();
      let retired = "";
      await failingOnAnyError(source, async () => {
        await withReserve(source, async () => {
          retired = await runSteps(source.rename(state.id, "delete"));
        });
        await source.syncNames();
      });
      if (!source.isOnline) throw source.offlineError();
      if (!target.isOnline) {
        // It failed after its rename, so the old folder may be the last copy, and gets its name back.
        await failingOnAnyError(source, async () => {
          await source.writer.run(rename, join(source.path, retired), state.dir);
          await source.syncNames();
        });
        takeOffline(commit);
        throw target.offlineError();
      }
      source.logs.delete(folderName(log));
      source.checkpointSoon();
      state.relocate(target);
      target.logs.set(folderName(log), log);
      target.checkpointSoon();
      source.removeLater([join(source.path, retired)], 0);
      onTransferred();
    } finally {
      resumeReads();
    }
  });
}

/** The log's appends wait for the work, so the folder counts as stalled if that takes too long. */
async function on(folder: LogDir, work: () => Promise<void>): Promise<void> {
  const working = work();
  folder.folderWriter.watch(working);
  await working.catch((error: unknown) => Promise.reject(folder.fault(error)));
}

/** Only a restart can settle half a commit, so not even a full disk lets the folder go on. */
function failingOnAnyError(folder: LogDir, work: () => Promise<void>): Promise<void> {
  const asFailure = (error: unknown): unknown =>
    errnoOf(error) ? systemError("EIO", `a move failed: ${errorMessage(error)}`) : error;
  return on(folder, () => work().catch((error: unknown) => Promise.reject(asFailure(error))));
}

/** A full disk is the usual reason for a move. */
function withReserve(folder: LogDir, change: () => unknown): Promise<void> {
  return folder.reserve.withRetry(
    async () => void (await change()),
    (error) => folder.fault(error),
  );
}
