import { join } from "node:path";
import type { FileSystem } from "../disk/disk.ts";
import { readWhole, withFile } from "../disk/whole-files.ts";
import {
  decodeEpochs,
  type EpochEntry,
  LEADER_EPOCH_FILE,
  LeaderEpochCache,
} from "../layout/leader-epochs.ts";
import { walkEntries } from "../segment/entry-walk.ts";
import { LOG, offsetPath } from "../segment/names.ts";

/**
 * An old message has no leader epoch. It gets that of the batch before it, or else this one, so that epochs never
 * fall and every replica chooses the same. With no epoch at all, a follower could not be told where to truncate.
 */
const FIRST_EPOCH = 0;

export interface OldSegment {
  readonly baseOffset: number;
  /** The epoch of an old message at its start. */
  readonly leaderEpoch: number;
  readonly isLast: boolean;
}

export interface ConversionPlan {
  readonly segments: readonly OldSegment[];
  /** What leader-epoch-checkpoint must hold for the converted log. */
  readonly epochs: readonly EpochEntry[];
}

/** Blocks. Reads every header of a log, and changes nothing. */
export function planConversion(
  files: FileSystem,
  dir: string,
  baseOffsets: readonly number[],
): ConversionPlan {
  const saved = decodeEpochs(readWhole(files, join(dir, LEADER_EPOCH_FILE))) ?? [];
  const epochs = new LeaderEpochCache();
  const segments: OldSegment[] = [];
  let epoch = -1;
  let endOffset = baseOffsets[0] ?? 0;
  /** Only the file knows where an epoch began whose first records were compacted away, or that has none. */
  const keepSaved = (next: EpochEntry): void => {
    for (const entry of saved) {
      const isBetween = entry.startOffset >= endOffset && entry.startOffset <= next.startOffset;
      if (isBetween && entry.epoch > epoch && entry.epoch <= next.epoch)
        epochs.assign(entry.epoch, entry.startOffset);
    }
  };
  for (const baseOffset of baseOffsets) {
    const leaderEpoch = Math.max(epoch, FIRST_EPOCH);
    let hasOld = false;
    withFile(files, offsetPath(dir, baseOffset, LOG), "read", (file) => {
      for (const { batch, lastOffset } of walkEntries(file, 0, file.size())) {
        hasOld ||= batch === undefined;
        const next = {
          epoch: batch?.leaderEpoch ?? FIRST_EPOCH,
          startOffset: batch?.baseOffset ?? endOffset,
        };
        if (next.epoch > epoch) {
          keepSaved(next);
          epochs.assign(next.epoch, next.startOffset);
          epoch = next.epoch;
        }
        endOffset = lastOffset + 1;
      }
    });
    if (hasOld) segments.push({ baseOffset, leaderEpoch, isLast: baseOffset === baseOffsets.at(-1) });
  }
  keepSaved({ epoch: Infinity, startOffset: Infinity });
  return { segments, epochs: epochs.entries };
}
