import type { TopicConfig } from "@millrace/metadata";
import { ifRoom } from "../errors.ts";
import { DELETED } from "../segment/names.ts";
import type { Appender } from "./appender.ts";
import { pruneSnapshots } from "./durability.ts";
import type { LogState } from "./state.ts";

/** How many of the oldest segments may go. None that holds an uncommitted record does. */
function countExpired(log: LogState, config: TopicConfig): number {
  const deletes = config.cleanupPolicy.includes("delete");
  const oldestMs =
    deletes && config.retentionMs >= 0 ? log.home.host.clock.nowMs() - config.retentionMs : -Infinity;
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

function deletableCount(log: LogState): number {
  const isLeftAlone =
    log.isClosed || log.isBeingCompacted || log.change !== undefined || log.damage?.kind === "blocked";
  return log.config === undefined || isLeftAlone ? 0 : countExpired(log, log.config);
}

export function hasExpiredSegments(log: LogState): boolean {
  return deletableCount(log) > 0;
}

/** Deletes the segments that are too old, over the size limit, or below the start offset. */
export function applyRetention(log: LogState, appender: Appender): Promise<void> {
  return log.turns.run(async () => {
    let count = deletableCount(log);
    if (count === log.segments.length && !ifRoom(() => appender.roll())) count--;
    if (count === 0) return;

    const paths = log.segments.slice(0, count).flatMap((segment) => segment.paths);
    log.replaceSegments(log.segments.slice(count));
    log.epochs.dropBefore(log.startOffset);
    for (const path of paths) if (log.files.stat(path)) log.files.rename(path, path + DELETED);
    log.home.removeLater(
      paths.map((path) => path + DELETED),
      log.config?.fileDeleteDelayMs ?? 0,
    );
    pruneSnapshots(log, (offset) => offset >= (log.segments[0]?.baseOffset ?? 0));
    log.home.checkpointSoon();
  });
}
