/** Tells the loss of a log's oldest segments from their deletion by retention. */

import type { CheckpointOffsets } from "../layout/offset-checkpoints.ts";
import type { Damage } from "../log.ts";
import type { LoadedLog } from "./load-log.ts";

/** Where the log should start, if its first segment starts later. `marked` is what an earlier start found. */
export function findLostStart(
  { segments }: LoadedLog,
  { retainedOffset, startOffset }: CheckpointOffsets,
  marked: number | undefined,
): number | undefined {
  // Release 0.1.0 may have run here since, which moves only the start offset.
  const expected = marked ?? (retainedOffset === -1 ? Infinity : Math.max(retainedOffset, startOffset));
  const firstOffset = segments[0]?.baseOffset ?? 0;
  return firstOffset > expected ? expected : undefined;
}

/** Adds the loss to whatever else is wrong. A log without its start never serves around a bad batch. */
export function withLostStart(other: Damage | undefined, loaded: LoadedLog, lostStartOffset: number): Damage {
  if (other !== undefined) return other.kind === "corrupt" ? { ...other, kind: "blocked" } : other;
  const lastLost = (loaded.segments[0]?.baseOffset ?? 0) - 1;
  return {
    kind: "lost-start",
    offset: lostStartOffset,
    reason: `its segments for offsets ${lostStartOffset} to ${lastLost} are gone, and retention did not delete them`,
  };
}
