/** Hands a log folder back to Kafka. It is safe to repeat, until meta.properties has changed. */
import { basename, join } from "node:path";
import type { Random } from "@millrace/runtime";
import type { FileSystem } from "../disk/disk.ts";
import { directWriter } from "../disk/writer.ts";
import { isLeftover } from "../layout/entry-kind.ts";
import { type MetaProperties, writeIdentity } from "../layout/meta-properties.ts";
import { readCheckpoints, removeOwnCheckpoints, writeCheckpoints } from "../layout/offset-checkpoints.ts";
import { FRESH_MARKER, taggedFolderName } from "../layout/partition-folder.ts";
import { cleanUpFolder } from "../recovery/leftovers.ts";
import { offsetsIn, SNAPSHOT } from "../segment/names.ts";
import { CLEAN_MARKER } from "../store/broker-epochs.ts";
import { RESERVE_FILE } from "../store/reserved-space.ts";
import { makeKafkaReplayLastSegment } from "./retried-batches.ts";
import type { FoundFolder, LogDirSurvey } from "./survey.ts";

export interface ReturnRequest {
  readonly identity: MetaProperties;
  /** Copies that a move had not finished. They are deleted. */
  readonly isUnfinishedCopy: (folder: FoundFolder) => boolean;
  /** Logs of an earlier topic, on whose name Kafka would stumble. They are set aside. */
  readonly isStray: (folder: FoundFolder) => boolean;
  /** The names of other files that only Millrace reads. */
  readonly ownFiles: readonly string[];
  readonly random: Random;
  readonly nowMs: number;
}

/**
 * Kafka trusts a log's indexes, epochs and producers up to its recovery point, and all of them after a clean stop.
 * Ours are sure to be written only up to the last snapshot, so Kafka is made to rebuild them from there.
 */
async function lowerCheckpoints(
  files: FileSystem,
  logDir: string,
  logs: readonly FoundFolder[],
): Promise<void> {
  const checkpoints = readCheckpoints(files, logDir);
  let needsRecovery = false;
  for (const { path, fileNames } of logs) {
    const name = basename(path);
    const checkpoint = checkpoints.get(name);
    if (checkpoint === undefined) continue;
    const recoveryPoint =
      offsetsIn(fileNames, SNAPSHOT).findLast((at) => at <= checkpoint.recoveryPoint) ?? 0;
    const isOfEarlierLog = fileNames.includes(FRESH_MARKER);
    if (isOfEarlierLog) checkpoints.delete(name);
    else checkpoints.set(name, { ...checkpoint, recoveryPoint });
    needsRecovery ||= isOfEarlierLog || recoveryPoint < checkpoint.recoveryPoint;
  }
  if (!needsRecovery) return;
  files.unlink(join(logDir, CLEAN_MARKER));
  await files.syncFolder(logDir);
  await writeCheckpoints(directWriter(files), logDir, checkpoints);
}

export async function returnLogDir(
  files: FileSystem,
  { path: logDir, folders }: LogDirSurvey,
  { identity, isUnfinishedCopy, isStray, ownFiles, random, nowMs }: ReturnRequest,
): Promise<void> {
  const logs = folders.filter(({ tag }) => tag === undefined);
  await lowerCheckpoints(files, logDir, logs);
  for (const { path, fileNames } of logs) {
    // Kafka finishes a swap in another order, so ours are finished here.
    if (fileNames.some(isLeftover)) await cleanUpFolder(files, path);
    if (!fileNames.includes(FRESH_MARKER)) continue;
    files.unlink(join(path, FRESH_MARKER));
    await files.syncFolder(path);
  }
  for (const folder of folders.filter(isUnfinishedCopy)) await files.remove(folder.path);
  for (const folder of logs.filter(isStray)) {
    const name = taggedFolderName(folder, random.bytes(16).toString("hex"), "stray");
    files.rename(folder.path, join(logDir, name));
  }
  removeOwnCheckpoints(files, logDir);
  for (const name of [RESERVE_FILE, ...ownFiles]) await files.remove(join(logDir, name));
  await files.syncFolder(logDir);
  await writeIdentity(directWriter(files), logDir, identity, "kafka");
  // Only now, since a repeat would take the missing snapshots for a reason to recover.
  if (files.stat(join(logDir, CLEAN_MARKER)) === undefined) return;
  for (const folder of logs)
    if (!isStray(folder)) await makeKafkaReplayLastSegment(files, folder.path, nowMs);
}
