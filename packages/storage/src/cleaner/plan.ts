import type { TopicConfig } from "@millrace/metadata";
import type { LogState } from "../log/state.ts";
import type { Segment } from "../segment/segment.ts";

export interface Plan {
  readonly dirtyOffset: number;
  readonly cleanableBelow: number;
  /** The share of the cleanable bytes that compaction has not seen. */
  readonly dirtyRatio: number;
  readonly dirtyBytes: number;
}

/** A broker's default can make a tiered topic compacted. Dropping a tombstone would then bring back an uploaded value. */
function mayHaveRecordsInStore(log: LogState): boolean {
  return log.hasRemoteRecords || (log.hasTieredMarker && log.config?.remoteStorageEnable === true);
}

/** The config, if the log is one that compaction may touch now. */
export function compactionConfig(log: LogState): TopicConfig | undefined {
  const isAvailable = !log.isClosed && log.truncating === undefined && log.damage === undefined;
  const isCompacted = log.config?.cleanupPolicy.includes("compact") && !mayHaveRecordsInStore(log);
  return isAvailable && isCompacted ? log.config : undefined;
}

export function isOverdue(segment: Segment, config: TopicConfig, nowMs: number): boolean {
  const oldestMs = segment.firstTimestamp >= 0 ? segment.firstTimestamp : segment.createdMs;
  return segment.size > 0 && nowMs - oldestMs > config.maxCompactionLagMs;
}

/**
 * Undefined when no pass is due. A record may hide an older one only once it is committed, stable and
 * on the device, since otherwise both could be lost.
 */
export function planCompaction(log: LogState, config: TopicConfig, nowMs: number): Plan | undefined {
  const dirtyOffset = Math.max(log.cleanOffset, log.segments[0]?.baseOffset ?? 0);
  const safeBelow = Math.min(log.lastStableOffset, log.persistedOffset, log.compactionLimit);
  const isTooYoung = (segment: Segment): boolean =>
    config.minCompactionLagMs > 0 && segment.newestMs > nowMs - config.minCompactionLagMs;
  let cleanableBelow = 0;
  let cleanBytes = 0;
  let dirtyBytes = 0;
  let isDue = !log.holdsTombstones && (log.nextHorizonMs ?? Infinity) <= nowMs;
  for (const segment of log.segments) {
    const isDirty = segment.endOffset > dirtyOffset;
    if (segment === log.active || segment.endOffset > safeBelow || (isDirty && isTooYoung(segment))) break;
    cleanableBelow = segment.endOffset;
    if (isDirty) dirtyBytes += segment.size;
    else cleanBytes += segment.size;
    isDue ||= isDirty && isOverdue(segment, config, nowMs);
  }
  if (cleanBytes + dirtyBytes === 0 || cleanableBelow < dirtyOffset) return undefined;
  const dirtyRatio = dirtyBytes / (cleanBytes + dirtyBytes);
  isDue ||=
    dirtyBytes > 0 &&
    (dirtyRatio > config.minCleanableDirtyRatio || cleanBytes === 0 || log.isPassUnfinished);
  return isDue ? { dirtyOffset, cleanableBelow, dirtyRatio, dirtyBytes } : undefined;
}
