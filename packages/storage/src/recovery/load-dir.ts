import { join } from "node:path";
import type { FileSystem, Job } from "../disk/disk.ts";
import { readWhole } from "../disk/whole-files.ts";
import { isExhausted, isOldFormat, systemError } from "../errors.ts";
import { entryKindOf } from "../layout/entry-kind.ts";
import { type CheckpointOffsets, NO_CHECKPOINT, readCheckpoints } from "../layout/offset-checkpoints.ts";
import {
  DAMAGE_FILE,
  decodeDamage,
  decodeLostStart,
  FRESH_MARKER,
  folderName,
  MOVED_MARKER,
  parseFolderName,
  TIERED_MARKER,
} from "../layout/partition-folder.ts";
import type { Damage, LogId } from "../log.ts";
import { cutFiles } from "./cut.ts";
import { cleanUpFolder } from "./leftovers.ts";
import { type LoadedLog, loadLog } from "./load-log.ts";
import { findLostStart, withLostStart } from "./lost-start.ts";

export interface ListedLog {
  readonly id: LogId;
  readonly checkpoint: CheckpointOffsets | undefined;
}

export interface RecoveryRequest {
  readonly path: string;
  readonly indexIntervalBytes: number;
  readonly nowMs: number;
  readonly logs: readonly ListedLog[];
}

export interface RecoveredLog {
  readonly id: LogId;
  readonly loaded: LoadedLog;
  readonly checkpoint: CheckpointOffsets;
  readonly damage: Damage | undefined;
  readonly lostStartOffset: number | undefined;
  readonly hasFreshMarker: boolean;
  readonly hasMovedMarker: boolean;
  readonly hasTieredMarker: boolean;
}

export interface ListedDir {
  readonly logs: ListedLog[];
  readonly strays: { readonly id: LogId; readonly name: string }[];
  /** The folders of moves that had not ended. A long topic name is cut short in them. */
  readonly futures: { readonly topicId: string; readonly partition: number; readonly name: string }[];
  /** Folders whose removal was ordered, or whose creation a crash cut short. */
  readonly toDelete: string[];
  /** Folders that hold data and no topic id. */
  readonly nameless: string[];
  /** The folder names that the checkpoints list. */
  readonly listedNames: string[];
}

/** Sorts the entries of a log folder, and changes nothing. */
export const listDirJob: Job<{ readonly path: string }, ListedDir> = {
  name: "listDir",
  async run({ files }, request) {
    const checkpoints = readCheckpoints(files, request.path);
    const found: ListedDir = {
      logs: [],
      strays: [],
      futures: [],
      toDelete: [],
      nameless: [],
      listedNames: [...checkpoints.keys()],
    };
    for (const name of files.list(request.path).sort()) {
      const parsed = parseFolderName(name);
      if (parsed === undefined) continue;
      const { topic, partition, tag } = parsed;
      const dir = join(request.path, name);
      const entry = entryKindOf(files, dir);
      // The checkpoints show that this one is ours, so the fault is the log folder's.
      if (entry.kind === "unreadable" && checkpoints.has(name))
        throw systemError("EACCES", `${dir} cannot be read`);

      if (tag === "delete") {
        if (entry.kind !== "foreign" && entry.kind !== "unreadable") found.toDelete.push(name);
      } else if (tag === "future") {
        if (entry.kind === "replica") found.futures.push({ topicId: entry.topicId, partition, name });
        else if (entry.kind === "unfinished" || entry.kind === "empty") found.toDelete.push(name);
      } else if (entry.kind === "replica") {
        const id = { topicId: entry.topicId, topic, partition };
        if (tag === "stray") found.strays.push({ id, name });
        else found.logs.push({ id, checkpoint: checkpoints.get(name) });
      } else if (tag === undefined) {
        if (entry.kind === "nameless") found.nameless.push(name);
        else if (entry.kind === "unfinished") found.toDelete.push(name);
      }
    }
    return found;
  },
};

export const recoverLogsJob: Job<RecoveryRequest, RecoveredLog[]> = {
  name: "recoverLogs",
  async run({ files }, request) {
    const recovered: RecoveredLog[] = [];
    for (const { id, checkpoint } of request.logs)
      recovered.push(await recoverLog(files, request, id, checkpoint));
    return recovered;
  },
};

async function recoverLog(
  files: FileSystem,
  request: RecoveryRequest,
  id: LogId,
  listed = NO_CHECKPOINT,
): Promise<RecoveredLog> {
  const dir = join(request.path, folderName(id));
  const names = await cleanUpFolder(files, dir);
  const hasFreshMarker = names.includes(FRESH_MARKER);
  const checkpoint = hasFreshMarker ? NO_CHECKPOINT : listed;
  const mark = names.includes(DAMAGE_FILE) ? readWhole(files, join(dir, DAMAGE_FILE)) : undefined;
  const marked = mark && decodeDamage(mark);
  const { recoveryPoint, cleanOffset } = checkpoint;
  const { indexIntervalBytes } = request;
  const loaded = await loadLog(
    files,
    { dir, recoveryPoint, cleanOffset, indexIntervalBytes, below: Infinity },
    names,
  ).catch((error: unknown) => {
    if (isOldFormat(error)) error.message = `${dir}: ${error.message}`;
    throw error;
  });

  const endOffset = loaded.segments.at(-1)?.endOffset ?? 0;
  const wasSynced = endOffset < recoveryPoint || marked?.kind === "blocked";
  const isBlocked =
    loaded.excess !== undefined && (wasSynced || !(await cutTornTail(files, loaded, request.nowMs)));
  const lostStartOffset = findLostStart(loaded, checkpoint, decodeLostStart(mark));
  const other = findDamage(loaded, checkpoint, marked, isBlocked);
  const damage = lostStartOffset === undefined ? other : withLostStart(other, loaded, lostStartOffset);
  if (mark !== undefined && damage === undefined) {
    // The lost segments have been put back.
    files.unlink(join(dir, DAMAGE_FILE));
    await files.syncFolder(dir);
  }
  const hasMovedMarker = names.includes(MOVED_MARKER);
  const hasTieredMarker = names.includes(TIERED_MARKER);
  return { id, loaded, checkpoint, hasFreshMarker, hasMovedMarker, hasTieredMarker, damage, lostStartOffset };
}

/** The recovery point lags behind the syncs, so even a torn tail is kept aside. False without room for that. */
async function cutTornTail(files: FileSystem, { excess }: LoadedLog, nowMs: number): Promise<boolean> {
  try {
    if (excess) await cutFiles(files, { ...excess, keepAsideLabel: String(nowMs), isBeingRead: false });
    return true;
  } catch (error) {
    if (isExhausted(error)) return false;
    throw error;
  }
}

function findDamage(
  loaded: LoadedLog,
  checkpoint: CheckpointOffsets,
  marked: Damage | undefined,
  isBlocked: boolean,
): Damage | undefined {
  const endOffset = loaded.segments.at(-1)?.endOffset ?? 0;
  const corruptAt =
    marked !== undefined && marked.kind !== "short" ? Math.min(marked.offset, endOffset) : endOffset;
  if (isBlocked)
    return { kind: "blocked", offset: corruptAt, reason: loaded.fault ?? "its files go on past its end" };
  if (marked !== undefined)
    return { ...marked, kind: corruptAt < endOffset ? "corrupt" : "short", offset: corruptAt };

  const reached = Math.max(checkpoint.recoveryPoint, checkpoint.highWatermark, checkpoint.startOffset);
  if (endOffset >= reached) return undefined;
  return {
    kind: "short",
    offset: endOffset,
    reason: `it ends at offset ${endOffset}, and once reached ${reached}`,
  };
}
