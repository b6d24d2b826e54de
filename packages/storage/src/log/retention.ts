import type { TopicConfig } from "@millrace/metadata";
import { renameIfExists } from "../disk/file-tasks.ts";
import { DELETED } from "../segment/names.ts";
import type { Appender } from "./appender.ts";
import { pruneSnapshots } from "./flusher.ts";
import type { LogState } from "./state.ts";

/** How many of the oldest segments may go. None that holds an uncommitted record does. */
function countExpired(log: LogState, config: TopicConfig): number {
  const deletes = config.cleanupPolicy.includes("delete");
  const oldestMs =
    deletes && config.retentionMs >= 0 ? log.parentDir.host.clock.nowMs() - config.retentionMs : -Infinity;
  let excessBytes = deletes && config.retentionBytes >= 0 ? log.sizeBytes - config.retentionBytes : -1;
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

/** Moves the start offset past the segments that are too old, over the size limit, or below it already. */
export async function expireSegments(
  log: LogState,
  appender: Appender,
): Promise<ExpiredSegments | undefined> {
  await appender.rollIf(() => countDeletable(log) === log.segments.length);
  const count = Math.min(countDeletable(log), log.segments.length - 1);
  const first = log.segments[count];
  if (count === 0 || first === undefined) return undefined;
  log.startOffset = Math.max(log.startOffset, first.baseOffset);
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
    log.epochs.dropBefore(log.startOffset);
    for (const path of paths) await log.run(renameIfExists, path, path + DELETED);
    log.parentDir.removeLater(
      paths.map((path) => path + DELETED),
      log.config?.fileDeleteDelayMs ?? 0,
    );
    await pruneSnapshots(log, (offset) => offset >= (log.segments[0]?.baseOffset ?? 0));
  });
}
