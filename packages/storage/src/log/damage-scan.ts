import { StorageError } from "../errors.ts";
import { planSalvageJob, type ScannedSegment, type ScanRequest } from "../salvage/plan-job.ts";
import type { DamageScan, SalvageOptions } from "../salvage-plan.ts";
import { LOG, offsetPath, offsetsIn } from "../segment/names.ts";
import type { LogState } from "./state.ts";

const MAX_ATTEMPTS = 3;

/** Whether the log knows where each of its batches should be. Recovery stops at the first bad one. */
const knowsItsEnd = ({ damage }: LogState): boolean => damage === undefined || damage.kind === "corrupt";

function segmentsOf(log: LogState): ScannedSegment[] {
  const known = log.segments
    .filter(({ exists }) => exists)
    .map(({ baseOffset, size, endOffset }) => ({ baseOffset, size, endOffset }));
  if (knowsItsEnd(log)) return known;
  const rest = offsetsIn(log.files.list(log.dir), LOG).filter((offset) => offset >= log.active.baseOffset);
  const sizeOf = (offset: number): number => log.files.stat(offsetPath(log.dir, offset, LOG))?.size ?? 0;
  return [
    ...known.filter(({ baseOffset }) => baseOffset < log.active.baseOffset),
    ...rest.map((baseOffset, index) => ({
      baseOffset,
      size: sizeOf(baseOffset),
      endOffset: rest[index + 1],
    })),
  ];
}

/** Describes the log as it is now. What is appended later is not scanned, and a salvage keeps it as it is. */
export function scanRequestFor(log: LogState, { leaderEpoch, keepsEndOffset }: SalvageOptions): ScanRequest {
  const open = [...log.producers.byId].filter(([, producer]) => producer.txnFirstOffset >= 0);
  const history = {
    segments: log.segments.map(({ state }) => state),
    openFrom: new Map(open.map(([id, producer]) => [id, producer.txnFirstOffset])),
  };
  return {
    dir: log.dir,
    segments: segmentsOf(log),
    lostStartOffset: log.lostStartOffset,
    minEndOffset: keepsEndOffset && Number.isFinite(log.checkpointedOffset) ? log.checkpointedOffset : 0,
    damageOffset: log.damage?.offset ?? log.endOffset,
    epochs: log.epochs.entries,
    knownBelow: log.endOffset,
    maxEpoch: Math.max(leaderEpoch, log.epochs.epochOf(log.endOffset)),
    isCompacted: log.cleanOffset > 0 || log.config?.cleanupPolicy.includes("compact") !== false,
    history: knowsItsEnd(log) ? history : undefined,
  };
}

/** Reads the log while it stays in use. Damage that was not known is reported. */
export async function scanLog(log: LogState, options: SalvageOptions): Promise<DamageScan> {
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    while (log.filesChanging !== undefined) await log.filesChanging;
    const { generation, isBeingCompacted } = log;
    // Pauses retention, as a pass of compaction does.
    log.isBeingCompacted = true;
    try {
      const plan = await log.runJob(planSalvageJob, scanRequestFor(log, options));
      if (log.generation !== generation) continue;
      const [offset] = plan.edits.keys();
      if (offset !== undefined && log.damage === undefined)
        log.reportDamage({
          kind: "corrupt",
          offset,
          reason: `the segment at offset ${offset} has a bad batch`,
        });
      return { isDamaged: log.damage !== undefined, plan, generation, options };
    } catch (error) {
      // A segment that was deleted meanwhile is no fault of the disk.
      if (log.generation === generation) throw error;
    } finally {
      if (!isBeingCompacted) log.isBeingCompacted = false;
    }
  }
  throw new StorageError("damaged", `${log.dir} kept changing while it was read. Try again.`);
}
