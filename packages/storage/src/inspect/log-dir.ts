/** Lists what a log folder holds without locking or changing anything. It blocks. */
import { join } from "node:path";
import { Batch } from "@millrace/records";
import type { FileSystem } from "../disk/disk.ts";
import { entryKindOf } from "../layout/entry-kind.ts";
import { type MetaProperties, readIdentity } from "../layout/meta-properties.ts";
import { parseFolderName } from "../layout/partition-folder.ts";
import type { LogId } from "../log.ts";
import { CLEAN_MARKER } from "../store/broker-epochs.ts";
import { inspectPartition, inspectSegment, type PartitionFolder } from "./partition.ts";

export interface LogDirContents {
  readonly identity: MetaProperties | undefined;
  /** `lastEpoch` is that of the last record, or -1 when there is none. */
  readonly logs: readonly (LogId & { readonly lastEpoch: number })[];
  /** False if a folder with a partition's name has records and no topic id, or cannot be read. */
  readonly listsAllLogs: boolean;
}

function lastEpochInSegments(files: FileSystem, { segments }: PartitionFolder): number {
  let epoch = -1;
  for (const { path } of segments.toReversed()) {
    for (const item of inspectSegment(files, path))
      if (item.kind === "batch" && item.hasValidCrc) epoch = Batch.partitionLeaderEpoch(item.batch, 0);
    if (epoch !== -1) break;
  }
  return epoch;
}

export function inspectLogDir(files: FileSystem, path: string): LogDirContents {
  const names = files.list(path);
  // Only a clean stop is sure to have written the checkpoint of leader epochs.
  const wasClean = names.includes(CLEAN_MARKER);
  let listsAllLogs = true;
  const logs = names.flatMap((name) => {
    const parsed = parseFolderName(name);
    if (parsed === undefined || parsed.tag !== undefined) return [];
    const entry = entryKindOf(files, join(path, name));
    if (entry.kind === "nameless" || entry.kind === "unreadable") listsAllLogs = false;
    if (entry.kind !== "replica") return [];
    const folder = inspectPartition(files, join(path, name));
    const lastEpoch = wasClean ? (folder.epochs.at(-1)?.epoch ?? -1) : lastEpochInSegments(files, folder);
    return { topicId: entry.topicId, topic: parsed.topic, partition: parsed.partition, lastEpoch };
  });
  return { identity: readIdentity(files, path), logs, listsAllLogs };
}
