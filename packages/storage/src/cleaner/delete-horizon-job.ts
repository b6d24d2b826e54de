import { Batch } from "@millrace/records";
import type { Job } from "../disk/disk.ts";
import { OpenFiles } from "../disk/open-files.ts";
import { BadBatchError } from "../errors.ts";
import { Segment, type SegmentState } from "../segment/segment.ts";
import { walkSegment } from "./segment-walk.ts";
import { Throttle } from "./throttle.ts";

interface HorizonRequest {
  readonly dir: string;
  readonly segments: readonly SegmentState[];
  readonly bytesPerSecond: number;
}

/** After a restart: finds when the first tombstone of a compacted log may go, so that a quiet log drops it too. */
export const deleteHorizonJob: Job<HorizonRequest, number> = {
  name: "horizon",
  async run(context, { dir, segments, bytesPerSecond }) {
    const pool = new OpenFiles(context.files, 1);
    const throttle = new Throttle(context, bytesPerSecond);
    let horizonMs = Infinity;
    for (const state of segments) {
      const segment = Segment.restore(pool, dir, state);
      try {
        await walkSegment(segment, throttle, (bytes, at) => {
          horizonMs = Math.min(horizonMs, Batch.deleteHorizonMs(bytes, at) ?? Infinity);
          return true;
        });
      } catch (error) {
        // A pass is then due at once, and reports the damage.
        if (error instanceof BadBatchError) return 0;
        throw error;
      } finally {
        segment.retire();
      }
    }
    return horizonMs;
  },
};
