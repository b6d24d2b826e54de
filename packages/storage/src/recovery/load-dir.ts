import { join } from "node:path";
import type { FileSystem, Job } from "../disk/disk.ts";
import { readWhole } from "../disk/whole-files.ts";
import { isExhausted, systemError } from "../errors.ts";
import type { Damage, LogId } from "../log/log.ts";
import { type Claims, NO_CLAIMS, readClaims } from "../store/checkpoints.ts";
import {
  DAMAGE_FILE,
  decodeDamage,
  decodeLostStart,
  FRESH_MARKER,
  folderName,
  parseFolderName,
} from "../store/folder-names.ts";
import { cutFiles } from "./cut.ts";
import { entryKindOf } from "./entry-kind.ts";
import { type LoadedLog, loadLog } from "./load-log.ts";
import { findLostStart, withLostStart } from "./lost-start.ts";
import { tidyFolder } from "./tidy.ts";

export interface DirRequest {
  readonly path: string;
  readonly indexIntervalBytes: number;
  readonly nowMs: number;
}

export interface RecoveredLog {
  readonly id: LogId;
  readonly loaded: LoadedLog;
  readonly claims: Claims;
  readonly damage: Damage | undefined;
  readonly lostStartOffset: number | undefined;
  readonly hasFreshMarker: boolean;
}

export interface RecoveredDir {
  readonly logs: RecoveredLog[];
  readonly strays: { readonly id: LogId; readonly name: string }[];
  /** Folders whose removal was ordered, or whose creation a crash cut short. */
  readonly doomed: string[];
  /** Folders that hold data and no topic id. */
  readonly nameless: string[];
  /** The folder names that the checkpoints list. */
  readonly claimedNames: string[];
}

export const loadDirJob: Job<DirRequest, RecoveredDir> = {
  name: "loadDir",
  async run({ files }, request) {
    const claimsByName = readClaims(files, request.path);
    const found: RecoveredDir = {
      logs: [],
      strays: [],
      doomed: [],
      nameless: [],
      claimedNames: [...claimsByName.keys()],
    };
    for (const name of files.list(request.path).sort()) {
      const parsed = parseFolderName(name);
      if (parsed === undefined) continue;
      const { topic, partition, fate } = parsed;
      const dir = join(request.path, name);
      const entry = entryKindOf(files, dir);
      // The checkpoints show that this one is ours, so the fault is the log folder's.
      if (entry.kind === "unreadable" && claimsByName.has(name))
        throw systemError("EACCES", `${dir} cannot be read`);

      if (fate === "delete") {
        if (entry.kind !== "foreign" && entry.kind !== "unreadable") found.doomed.push(name);
      } else if (entry.kind === "replica") {
        const id = { topicId: entry.topicId, topic, partition };
        if (fate === "stray") found.strays.push({ id, name });
        else found.logs.push(await recoverLog(files, request, id, claimsByName.get(name)));
      } else if (fate === undefined) {
        if (entry.kind === "nameless") found.nameless.push(name);
        else if (entry.kind === "unfinished") found.doomed.push(name);
      }
    }
    return found;
  },
};

async function recoverLog(
  files: FileSystem,
  request: DirRequest,
  id: LogId,
  listed = NO_CLAIMS,
): Promise<RecoveredLog> {
  const dir = join(request.path, folderName(id));
  const names = await tidyFolder(files, dir);
  const hasFreshMarker = names.includes(FRESH_MARKER);
  const claims = hasFreshMarker ? NO_CLAIMS : listed;
  const mark = names.includes(DAMAGE_FILE) ? readWhole(files, join(dir, DAMAGE_FILE)) : undefined;
  const marked = mark && decodeDamage(mark);
  const { recoveryPoint, cleanOffset } = claims;
  const { indexIntervalBytes } = request;
  const loaded = await loadLog(
    files,
    { dir, recoveryPoint, cleanOffset, indexIntervalBytes, below: Infinity },
    names,
  );

  const endOffset = loaded.segments.at(-1)?.endOffset ?? 0;
  const wasSynced = endOffset < recoveryPoint || marked?.kind === "blocked";
  const isBlocked =
    loaded.excess !== undefined && (wasSynced || !(await cutTornTail(files, loaded, request.nowMs)));
  const lostStartOffset = findLostStart(loaded, claims, decodeLostStart(mark));
  const other = judge(loaded, claims, marked, isBlocked);
  const damage = lostStartOffset === undefined ? other : withLostStart(other, loaded, lostStartOffset);
  if (mark !== undefined && damage === undefined) {
    // The lost segments have been put back.
    files.unlink(join(dir, DAMAGE_FILE));
    await files.syncFolder(dir);
  }
  return { id, loaded, claims, hasFreshMarker, damage, lostStartOffset };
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

function judge(
  loaded: LoadedLog,
  claims: Claims,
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

  const claimed = Math.max(claims.recoveryPoint, claims.highWatermark, claims.startOffset);
  if (endOffset >= claimed) return undefined;
  return {
    kind: "short",
    offset: endOffset,
    reason: `it ends at offset ${endOffset}, and once reached ${claimed}`,
  };
}
