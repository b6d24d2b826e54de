import { join } from "node:path";
import type { FileSystem, Job } from "../disk/disk.ts";
import { readWhole } from "../disk/whole-files.ts";
import { isExhausted } from "../errors.ts";
import type { Damage, LogId } from "../log/log.ts";
import { LOG } from "../segment/names.ts";
import { type Claims, NO_CLAIMS, readClaims } from "../store/checkpoints.ts";
import {
  DAMAGE_FILE,
  decodeDamage,
  decodePartitionMetadata,
  FRESH_MARKER,
  folderName,
  PARTITION_METADATA,
  parseFolderName,
} from "../store/folder-names.ts";
import { cutFiles } from "./cut.ts";
import { type LoadedLog, loadLog } from "./load-log.ts";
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
      const dir = join(request.path, name);
      if (parsed === undefined || !files.stat(dir)?.isFolder) continue;
      const { topic, partition, fate } = parsed;
      const topicId = decodePartitionMetadata(readWhole(files, join(dir, PARTITION_METADATA)));
      if (fate === "delete") found.doomed.push(name);
      else if (topicId === undefined) {
        if (fate === undefined) (holdsData(files, dir) ? found.nameless : found.doomed).push(name);
      } else if (fate === "stray") found.strays.push({ id: { topicId, topic, partition }, name });
      else
        found.logs.push(
          await recoverLog(files, request, { topicId, topic, partition }, claimsByName.get(name)),
        );
    }
    return found;
  },
};

function holdsData(files: FileSystem, dir: string): boolean {
  return files.list(dir).some((name) => name.includes(LOG) && files.stat(join(dir, name))?.size !== 0);
}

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
  const marked = names.includes(DAMAGE_FILE)
    ? decodeDamage(readWhole(files, join(dir, DAMAGE_FILE)))
    : undefined;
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
  return { id, loaded, claims, hasFreshMarker, damage: judge(loaded, claims, marked, isBlocked) };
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
