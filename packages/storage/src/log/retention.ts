import { copiesToRemote, type TopicConfig } from "@millrace/metadata";
import { renameIfExists } from "../disk/file-tasks.ts";
import { DELETED } from "../segment/names.ts";
import type { Segment } from "../segment/segment.ts";
import type { Appender } from "./appender.ts";
import { pruneSnapshots } from "./flusher.ts";
import type { LogState } from "./state.ts";
import { markTiered } from "./tiers.ts";

/** Whether its records leave the log from the object store, so that deleting a segment does not move its start. */
function keepsRemoteRecords(log: LogState, config: TopicConfig): boolean {
  return log.hasRemoteRecords || copiesToRemote(config);
}

/** Below 0 means no limit. For the local one, -2 means the same as the whole log's. */
function lowerLimit(whole: number, local: number): number {
  return whole < 0 || local < 0 ? Math.max(whole, local) : Math.min(whole, local);
}

/** How many of the oldest segments are past the limits. None that holds an uncommitted record is. */
function countExpired(log: LogState, config: TopicConfig): number {
  const deletes = config.cleanupPolicy.includes("delete");
  const isTiered = keepsRemoteRecords(log, config);
  const retentionMs = lowerLimit(config.retentionMs, isTiered ? config.localRetentionMs : -1);
  const retentionBytes = lowerLimit(config.retentionBytes, isTiered ? config.localRetentionBytes : -1);
  const oldestMs = deletes && retentionMs >= 0 ? log.parentDir.host.clock.nowMs() - retentionMs : -Infinity;
  let excessBytes = deletes && retentionBytes >= 0 ? log.sizeBytes - retentionBytes : -1;
  let count = 0;
  for (const segment of log.segments) {
    if (segment.endOffset > log.highWatermark || (segment === log.active && segment.size === 0)) break;
    const isDue =
      segment.endOffset <= log.startOffset || segment.size <= excessBytes || segment.newestMs < oldestMs;
    if (!isDue) break;
    excessBytes -= segment.size;
    count++;
  }
  return count;
}

/**
 * Whether the local log may start with this segment. The store must have all before it, and a snapshot must be there,
 * since no batch will be left to tell a new replica, or a truncation, of the earlier producers.
 */
function mayStartLocalLog(log: LogState, { baseOffset }: Segment): boolean {
  if (baseOffset <= log.startOffset) return true;
  const hasSnapshot = baseOffset <= log.persistedOffset && log.snapshotOffsets.includes(baseOffset);
  return log.hasTieredMarker && baseOffset <= log.tieredOffset && hasSnapshot;
}

function mustSkipRetention(log: LogState): boolean {
  const awaitsRepair = log.damage?.kind === "blocked" || log.lostStartOffset !== undefined;
  return log.isClosed || log.isBeingCompacted || log.truncating !== undefined || awaitsRepair;
}

/** Segments that the log no longer serves. They may be deleted once a checkpoint has the new start offset. */
export interface ExpiredSegments {
  readonly startOffset: number;
  readonly generation: number;
}

function countDeletable(log: LogState): number {
  return log.config === undefined || mustSkipRetention(log) ? 0 : countExpired(log, log.config);
}

/** Moves the local start offset past the segments that are too old, over the size limit, or below it already. */
export async function expireSegments(
  log: LogState,
  appender: Appender,
): Promise<ExpiredSegments | undefined> {
  await appender.rollIf(() => countDeletable(log) === log.segments.length);
  // The try that followed the upload may have found the disk full.
  const needsMarker = !log.hasTieredMarker && log.tieredOffset > 0 && !mustSkipRetention(log);
  if (needsMarker) await log.mutex.run(() => markTiered(log));
  const isTiered = log.config !== undefined && keepsRemoteRecords(log, log.config);
  const first = log.segments
    .slice(1, countDeletable(log) + 1)
    .findLast((segment) => !isTiered || mayStartLocalLog(log, segment));
  if (first === undefined) return undefined;
  log.remoteStartOffset = isTiered ? log.firstOffset : Infinity;
  log.startOffset = Math.max(log.startOffset, first.baseOffset);
  if (!log.hasRemoteRecords) log.remoteStartOffset = Infinity;
  log.highWatermark = Math.max(log.highWatermark, log.startOffset);
  return { startOffset: first.baseOffset, generation: log.generation };
}

/** Does nothing if the log has changed since. The next round then finds the segments below its start offset. */
export function deleteExpired(log: LogState, { startOffset, generation }: ExpiredSegments): Promise<void> {
  return log.mutex.run(async () => {
    if (mustSkipRetention(log) || log.generation !== generation) return;
    const count = log.segments.findIndex((segment) => segment.baseOffset >= startOffset);
    const paths = log.segments.slice(0, count).flatMap((segment) => segment.paths);
    log.replaceSegments(log.segments.slice(count));
    log.epochs.dropBefore(log.firstOffset);
    for (const path of paths) await log.run(renameIfExists, path, path + DELETED);
    log.parentDir.removeLater(
      paths.map((path) => path + DELETED),
      log.config?.fileDeleteDelayMs ?? 0,
    );
    await pruneSnapshots(log, (offset) => offset >= (log.segments[0]?.baseOffset ?? 0));
  });
}
