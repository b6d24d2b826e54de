/** Rewrites the segments that hold messages in Kafka's formats v0 and v1. */
import { join } from "node:path";
import { DEFAULT_TOPIC_CONFIG } from "@millrace/metadata";
import type { FileSystem } from "../disk/disk.ts";
import { syncFile, writeWhole } from "../disk/whole-files.ts";
import { type EpochEntry, encodeEpochs, LEADER_EPOCH_FILE } from "../layout/leader-epochs.ts";
import { cleanUpFolder } from "../recovery/leftovers.ts";
import { LOG, offsetsIn } from "../segment/names.ts";
import { beginSwap, finishSwap } from "../segment/swap.ts";
import { SegmentConversion, type SegmentLimits } from "./convert-segment.ts";
import { planConversion } from "./plan.ts";

export interface ConversionReport {
  /** How many were rewritten. */
  readonly segments: number;
  readonly records: number;
}

const DEFAULT_LIMITS: SegmentLimits = {
  indexIntervalBytes: DEFAULT_TOPIC_CONFIG.indexIntervalBytes,
  maxSegmentBytes: DEFAULT_TOPIC_CONFIG.segmentBytes,
};

async function saveEpochs(files: FileSystem, dir: string, epochs: readonly EpochEntry[]): Promise<void> {
  const path = join(dir, LEADER_EPOCH_FILE);
  writeWhole(files, `${path}.tmp`, encodeEpochs(epochs));
  await syncFile(files, `${path}.tmp`);
  files.rename(`${path}.tmp`, path);
  await files.syncFolder(dir);
}

/** The first part becomes a swap last, as when Kafka splits a segment. After a crash, that tells recovery to finish. */
async function swapIn(files: FileSystem, dir: string, baseOffsets: readonly number[]): Promise<void> {
  await files.syncFolder(dir);
  for (const baseOffset of baseOffsets.toReversed()) {
    beginSwap(files, dir, baseOffset);
    await files.syncFolder(dir);
  }
  const replaced = baseOffsets.flatMap((baseOffset) => finishSwap(files, dir, baseOffset, []));
  await files.syncFolder(dir);
  for (const path of replaced) await files.remove(path);
}

/**
 * Blocks. The caller holds the lock of the log folder. It needs room for one more segment, and may be killed at any
 * point and run again. A damaged segment stays as it is, and throws an OperatingFault.
 */
export async function convertOldMessages(
  files: FileSystem,
  dir: string,
  limits: Partial<SegmentLimits> = {},
): Promise<ConversionReport> {
  const { segments, epochs } = planConversion(files, dir, offsetsIn(await cleanUpFolder(files, dir), LOG));
  // First, because a later run that finds nothing left to convert would not write them.
  if (segments.length > 0) await saveEpochs(files, dir, epochs);
  let records = 0;
  for (const segment of segments) {
    const conversion = new SegmentConversion(files, dir, segment, { ...DEFAULT_LIMITS, ...limits });
    await conversion.write();
    await swapIn(
      files,
      dir,
      conversion.parts.map((part) => part.segment.baseOffset),
    );
    records += conversion.records;
  }
  return { segments: segments.length, records };
}
