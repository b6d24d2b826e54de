/** Reads log files without locking or changing anything, so it is safe beside a running broker. It blocks. */
import { join } from "node:path";
import { Batch } from "@millrace/records";
import type { FileSystem } from "../disk/disk.ts";
import { readWhole } from "../disk/whole-files.ts";
import { decodeEpochs, type EpochEntry, LEADER_EPOCH_FILE } from "../layout/leader-epochs.ts";
import { decodePartitionMetadata, PARTITION_METADATA } from "../layout/partition-folder.ts";
import { BatchScanner } from "../segment/batch-scanner.ts";
import { LOG, offsetPath, offsetsIn } from "../segment/names.ts";
import { hasOldMessageAt } from "../segment/old-messages.ts";

export interface PartitionFolder {
  readonly topicId: string | undefined;
  readonly epochs: readonly EpochEntry[];
  readonly segments: readonly { readonly baseOffset: number; readonly path: string }[];
}

export type SegmentItem =
  /** `batch` is good only until the next item. */
  | {
      readonly kind: "batch";
      readonly position: number;
      readonly batch: Buffer;
      readonly hasValidCrc: boolean;
    }
  /** The rest of the file, from where no whole batch starts, or from a message in a format before v2. */
  | { readonly kind: "unreadable" | "old-format"; readonly position: number; readonly length: number };

export function inspectPartition(files: FileSystem, dir: string): PartitionFolder {
  return {
    topicId: decodePartitionMetadata(readWhole(files, join(dir, PARTITION_METADATA))),
    epochs: decodeEpochs(readWhole(files, join(dir, LEADER_EPOCH_FILE))) ?? [],
    segments: offsetsIn(files.list(dir), LOG).map((baseOffset) => ({
      baseOffset,
      path: offsetPath(dir, baseOffset, LOG),
    })),
  };
}

/** Walks a .log file in bounded memory. */
export function* inspectSegment(files: FileSystem, path: string): Generator<SegmentItem> {
  const file = files.open(path, "read");
  try {
    const size = file.size();
    const scanner = new BatchScanner(file, 0, size);
    while (scanner.nextUnchecked() && Batch.magic(scanner.bytes, scanner.at) === Batch.CURRENT_MAGIC) {
      const batch = scanner.bytes.subarray(scanner.at, scanner.at + scanner.size);
      yield { kind: "batch", position: scanner.position, batch, hasValidCrc: Batch.hasValidCrc(batch, 0) };
    }
    const { position } = scanner;
    if (position >= size) return;
    const kind = hasOldMessageAt(file, position, size) ? "old-format" : "unreadable";
    yield { kind, position, length: size - position };
  } finally {
    file.close();
  }
}
