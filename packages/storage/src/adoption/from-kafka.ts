/** Makes a log folder of Kafka's ready for a broker. Kafka can still read it after every step. */
import { join } from "node:path";
import type { TopicId } from "@millrace/metadata";
import { Semaphore } from "@millrace/runtime";
import type { FileSystem } from "../disk/disk.ts";
import { replaceDurably } from "../disk/whole-files.ts";
import { directWriter } from "../disk/writer.ts";
import { type MetaProperties, writeIdentity } from "../layout/meta-properties.ts";
import { NO_CHECKPOINT, readCheckpoints, writeCheckpoints } from "../layout/offset-checkpoints.ts";
import {
  encodePartitionMetadata,
  folderName,
  PARTITION_METADATA,
  type PartitionName,
} from "../layout/partition-folder.ts";
import { findCleanOffset, settleKafkaSwaps } from "./kafka-compaction.ts";
import { rememberLastBatches } from "./retried-batches.ts";
import type { FoundFolder, LogDirSurvey } from "./survey.ts";

const CONCURRENT_SYNCS = 16;

/** Undefined for a partition of which this broker has no replica. */
export type TopicIdLookup = (partition: PartitionName) => TopicId | undefined;

/** An empty segment counts, since its name is all that tells the next offset. */
function hasSegments({ fileNames }: FoundFolder): boolean {
  return fileNames.some((name) => /^\d{20}\.log(\.swap)?$/.test(name));
}

/** Safe to repeat. A folder that is not assigned to this broker is left as it is. */
export async function adoptReplicas(
  files: FileSystem,
  { path: logDir, folders, wasClean }: LogDirSurvey,
  topicIdOf: TopicIdLookup,
  nowMs: number,
): Promise<void> {
  const writer = directWriter(files);
  const checkpoints = readCheckpoints(files, logDir);
  const syncs = new Semaphore(CONCURRENT_SYNCS);
  let hasNewCheckpoint = false;
  const adopt = async (folder: FoundFolder): Promise<void> => {
    const { path, tag, fileNames } = folder;
    const topicId = topicIdOf(folder);
    if (topicId === undefined || tag === "stray" || !hasSegments(folder)) return;
    if (folder.topicId === undefined)
      await replaceDurably(writer, join(path, PARTITION_METADATA), encodePartitionMetadata(topicId));
    // The broker empties a future folder, and makes the move again.
    if (tag === "future") return;
    await settleKafkaSwaps(files, path, fileNames);
    if (wasClean) await rememberLastBatches(files, path, nowMs);
    const checkpoint = checkpoints.get(folderName(folder)) ?? NO_CHECKPOINT;
    const cleanOffset = findCleanOffset(files, path, checkpoint);
    if (cleanOffset === checkpoint.cleanOffset) return;
    checkpoints.set(folderName(folder), { ...checkpoint, cleanOffset });
    hasNewCheckpoint = true;
  };
  await Promise.all(folders.map((folder) => syncs.run(() => adopt(folder))));
  if (hasNewCheckpoint) await writeCheckpoints(writer, logDir, checkpoints);
}

/** The last step, after which a broker starts on the folder. */
export function markAdopted(files: FileSystem, logDir: string, identity: MetaProperties): Promise<void> {
  return writeIdentity(directWriter(files), logDir, identity);
}
