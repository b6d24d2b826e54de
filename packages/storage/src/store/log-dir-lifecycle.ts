/** Takes a log folder into use, and leaves it so that the next start has nothing to check. */
import { dirname, join } from "node:path";
import { randomUuid } from "@millrace/protocol";
import { Semaphore } from "@millrace/runtime";
import { unlink } from "../disk/file-tasks.ts";
import { runSteps } from "../disk/steps.ts";
import { errnoOf, isExhausted, LogDirError } from "../errors.ts";
import { readIdentity, writeIdentity } from "../layout/meta-properties.ts";
import { NO_CHECKPOINT, readCheckpoints } from "../layout/offset-checkpoints.ts";
import { folderName, parseFolderName } from "../layout/partition-folder.ts";
import { snapshotAtEnd, syncOneByOne } from "../log/flusher.ts";
import type { Syncer } from "../log/parent-dir.ts";
import { PartitionLog } from "../log/partition-log.ts";
import { bytesBetween } from "../log/reader.ts";
import { LogState } from "../log/state.ts";
import { listDirJob, type RecoveredLog, recoverLogsJob } from "../recovery/load-dir.ts";
import { takeCleanMarker, writeCleanMarker } from "./broker-epochs.ts";
import type { LogDir } from "./log-dir.ts";

const LOCK_FILE = ".lock";
/** With more logs to sync than this, syncing the whole volume is quicker. */
const MAX_LOGS_SYNCED_SINGLY = 64;
const CONCURRENT_SYNCS = 4;
/** A job's result is held by both threads at once, so it is kept small. */
const LOGS_PER_RECOVERY_JOB = 1000;
/** So many logs share each sync of the volume. It bounds the memory of a stop, and its turns of the event loop. */
const LOGS_PER_VOLUME_SYNC = 2000;
/** With more logs to persist than this, those with a short tail are only flushed. */
const MAX_LOGS_ALWAYS_PERSISTED = 1000;
/** To replay this much at the next start takes about as long as to write a snapshot and the epochs. */
const SHORT_TAIL_BYTES = 64 * 1024;

/** Locks the folder and checks whose it is. It changes no data. */
export function lockLogDir(folder: LogDir, brokerId: number): void {
  const { files, path } = folder;
  if (files.stat(path)?.isFolder === false)
    throw new LogDirError(`log.dirs: ${path} is a file. Name a folder.`);
  files.makeFolder(path);
  folder.lock = folder.disk.lock(join(path, LOCK_FILE));
  if (folder.lock === undefined) {
    throw new LogDirError(
      `log.dirs: ${path} is in use by another broker. Stop that one, or use another folder.`,
    );
  }
  folder.identity = readIdentity(files, path);
  const owner = folder.identity?.brokerId ?? brokerId;
  if (owner !== brokerId) {
    throw new LogDirError(
      `log.dirs: ${path} belongs to broker ${owner}. Set broker.id=${owner}, or use an empty folder.`,
    );
  }
}

export async function recoverLogDir(
  folder: LogDir,
  brokerId: number,
  indexIntervalBytes: number,
): Promise<void> {
  const { files, path, host } = folder;
  const names = files.list(path);
  const hasLogs = names.some((name) => parseFolderName(name) !== undefined);
  folder.isNew = folder.identity === undefined && !hasLogs;
  folder.wasClean = await takeCleanMarker(folder);
  if (folder.identity?.directoryId === undefined) {
    folder.identity = {
      brokerId,
      clusterId: folder.identity?.clusterId,
      directoryId: randomUuid(host.random),
    };
    await writeIdentity(folder.writer, path, folder.identity);
    for (let parent = path; parent !== dirname(parent); parent = dirname(parent))
      await syncParent(folder, parent);
  }
  if (hasLogs) await loadLogs(folder, indexIntervalBytes);
  else {
    folder.checkpointer.listedNames = new Set(readCheckpoints(files, path).keys());
    noteVanished(folder, []);
  }
  await folder.reserve.fill(folder.logs.size);
}

/** A folder above ours that we may not read was not made by us, and needs no sync. */
async function syncParent(folder: LogDir, path: string): Promise<void> {
  try {
    await folder.files.syncFolder(dirname(path));
  } catch (error) {
    if (!["EACCES", "EPERM", "EINVAL", "EROFS"].includes(errnoOf(error) ?? "")) throw error;
  }
}

async function loadLogs(folder: LogDir, indexIntervalBytes: number): Promise<void> {
  const { path, host } = folder;
  const found = await folder.folderWriter.runJob(listDirJob, { path });
  folder.checkpointer.listedNames = new Set(found.listedNames);
  folder.strays = found.strays;
  folder.futures = found.futures;
  for (let start = 0; start < found.logs.length; start += LOGS_PER_RECOVERY_JOB) {
    const logs = found.logs.slice(start, start + LOGS_PER_RECOVERY_JOB);
    const request = { path, indexIntervalBytes, nowMs: host.clock.nowMs(), logs };
    for (const recovered of await folder.folderWriter.runJob(recoverLogsJob, request))
      addRecoveredLog(folder, recovered);
  }
  noteVanished(folder, found.nameless);
  for (const name of found.nameless)
    host.logger.warn(`${join(path, name)} has no topic id, and is left unused.`);
  // A folder keeps no name that a new log could want while it waits to be removed.
  const toDelete: string[] = [];
  for (const name of found.toDelete) {
    const parsed = parseFolderName(name);
    const isUntagged = parsed !== undefined && parsed.tag === undefined;
    toDelete.push(join(path, isUntagged ? await runSteps(folder.rename(parsed, "delete")) : name));
  }
  folder.removeLater(toDelete, 0);
  if ([...folder.logs.values()].some(({ damage }) => damage !== undefined)) await checkpointIfRoom(folder);
}

/** A log has vanished if the checkpoints list it, or its folder holds data, and yet it did not load. */
function noteVanished({ files, path, logs, checkpointer }: LogDir, nameless: readonly string[]): void {
  const names = [...checkpointer.listedNames, ...nameless].filter((name) => !logs.has(name));
  if (names.length === 0) return;
  const checkpoint = readCheckpoints(files, path);
  for (const name of names) {
    const parsed = parseFolderName(name);
    if (parsed !== undefined)
      checkpointer.vanished.set(name, [parsed, checkpoint.get(name) ?? NO_CHECKPOINT]);
  }
}

async function checkpointIfRoom(folder: LogDir): Promise<void> {
  try {
    await folder.checkpointer.write();
  } catch (error) {
    if (!isExhausted(error)) throw error;
  }
}

function addRecoveredLog(folder: LogDir, recovered: RecoveredLog): void {
  const { id, loaded, checkpoint, damage, lostStartOffset, hasFreshMarker } = recovered;
  const state = new LogState(folder, id);
  state.startOffset = checkpoint.startOffset;
  state.purgedOffset = checkpoint.purgedOffset;
  state.highWatermark = checkpoint.highWatermark;
  state.flushedOffset = checkpoint.recoveryPoint;
  state.checkpointedOffset = Math.max(...Object.values(checkpoint));
  state.isFolderSynced = folder.wasClean || checkpoint.recoveryPoint > 0;
  state.install(loaded);
  state.hasTieredMarker = recovered.hasTieredMarker;
  // A checkpoint that is lost reads as 0, which gives up no record.
  if (state.hasTieredMarker && checkpoint.startOffset < state.startOffset)
    state.remoteStartOffset = checkpoint.startOffset;
  state.damage = damage;
  state.lostStartOffset = lostStartOffset;
  const isTailOnly =
    lostStartOffset === undefined &&
    (damage?.kind === "blocked" || state.endOffset < checkpoint.highWatermark);
  if (!folder.wasClean && isTailOnly && state.endOffset >= checkpoint.recoveryPoint)
    state.unsyncedTailDamage = damage;
  const log = new PartitionLog(state);
  folder.logs.set(folderName(id), log);
  if (hasFreshMarker) folder.checkpointer.freshLogs.add(state);
  if (recovered.hasMovedMarker) folder.movedOut.push(log);

  if (damage !== undefined) folder.onDamaged(id, damage);
  else if (loaded.fault !== undefined) {
    folder.host.logger.warn(`${state.dir} had a torn tail, now kept in a .cut file: ${loaded.fault}.`);
  }
  const hasUnsyncedSegments = state.persistedOffset < state.active.baseOffset && damage?.kind !== "blocked";
  if (hasUnsyncedSegments) log.flusher.persistLater(snapshotAtEnd(state));
}

export async function closeLogDir(folder: LogDir, markClean: boolean): Promise<void> {
  const logs = [...folder.logs.values()];
  for (const log of logs) if (log.isAppending) await log.whenIdle();
  const dirty = logs.filter((log) => !log.flusher.isPersisted || log.state.truncating !== undefined);
  const hasRoom = await persistAll(folder, await flushShortTails(folder, dirty));
  // With no room for indexes and snapshots, the batches can still be synced, and the next start replays them.
  if (!hasRoom) for (const log of dirty) await log.flush();
  for (const { state } of logs) await dropBadIndexes(state);
  await folder.removeDue();
  await checkpointIfRoom(folder);
  if (markClean) await writeCleanMarker(folder);
}

/** Gives the logs that must still be persisted. */
async function flushShortTails(
  folder: LogDir,
  logs: readonly PartitionLog[],
): Promise<readonly PartitionLog[]> {
  if (logs.length <= MAX_LOGS_ALWAYS_PERSISTED) return logs;
  const short = new Set(logs.filter(({ state }) => hasShortTail(state)));
  const syncs = [...short].map(({ flusher }) => flusher.beginVolumeSync());
  if (!(await folder.disk.syncVolume(folder.path))) return logs;
  for (const markSynced of syncs) markSynced();
  return logs.filter((log) => !short.has(log));
}

function hasShortTail(log: LogState): boolean {
  const { active, persistedOffset } = log;
  const isSettled = log.truncating === undefined && log.damage === undefined;
  return (
    isSettled &&
    persistedOffset >= active.baseOffset &&
    bytesBetween(log, persistedOffset, Infinity) <= SHORT_TAIL_BYTES
  );
}

async function persistAll(folder: LogDir, logs: readonly PartitionLog[]): Promise<boolean> {
  const isBulk = logs.length > MAX_LOGS_SYNCED_SINGLY && (await folder.disk.syncVolume(folder.path));
  const sync = isBulk ? syncByVolume(folder) : syncOneByOne(folder.files);
  const semaphore = new Semaphore(isBulk ? LOGS_PER_VOLUME_SYNC : CONCURRENT_SYNCS);
  const outcomes = await Promise.allSettled(
    logs.map((log) => semaphore.run(() => log.flusher.persistNow(sync))),
  );
  const errors = outcomes.flatMap((outcome) => (outcome.status === "rejected" ? [outcome.reason] : []));
  for (const error of errors) if (!isExhausted(error)) throw error;
  return errors.length === 0;
}

/** All who ask in one turn of the event loop share one sync of the volume. */
function syncByVolume(folder: LogDir): Syncer {
  let next: Promise<boolean> | undefined;
  return async (paths, folders) => {
    next ??= new Promise<void>((resolve) => folder.host.clock.soon(resolve)).then(() => {
      next = undefined;
      return folder.disk.syncVolume(folder.path);
    });
    if (!(await next)) await syncOneByOne(folder.files)(paths, folders);
  };
}

/** The next start rebuilds them. */
async function dropBadIndexes(log: LogState): Promise<void> {
  for (const { hasBadIndex, offsets } of log.segments)
    if (hasBadIndex) await log.run(unlink, [offsets.file.path]);
}
