import { type Host, sleep } from "@millrace/runtime";
import { snapshotAtEnd } from "../log/flusher.ts";
import type { PartitionLog } from "../log/partition-log.ts";
import { fairShare, MAX_PRODUCERS, NEAR_LIMIT_SHARE, ProducerBudget } from "../producers/limits.ts";

/** An eviction goes this far below its threshold, so that the next is not due at once. */
const TARGET_SHARE = 0.9;
/** A follower cannot refuse a producer, so past this many times the total it forgets some that may not be idle. */
const FOLLOWER_FACTOR = 1.5;
const MAX_STALE_IN_SNAPSHOT = 100;
const WARN_INTERVAL_MS = 60_000;

/** Bounds the producers that all the logs of a broker remember. The logs that have the most give them up. */
export class ProducerLimit {
  readonly #host: Host;
  #warnedAtMs = -Infinity;

  constructor(host: Host) {
    this.#host = host;
  }

  async enforce(logs: readonly PartitionLog[], limit: number, stop: AbortSignal): Promise<void> {
    const counts = countsOf(logs);
    const nearLimitCount = Math.min(
      fairShare(counts, NEAR_LIMIT_SHARE * limit - 1),
      NEAR_LIMIT_SHARE * MAX_PRODUCERS,
    );
    const followerCount = fairShare(counts, FOLLOWER_FACTOR * limit);
    for (const log of logs) {
      dropStaleSnapshots(log);
      this.#reportRefusals(log, limit);
      if (log.state.producers.count < nearLimitCount) continue;
      this.#shrink(log, nearLimitCount, followerCount);
      await sleep(this.#host.clock, 0, stop);
      if (stop.aborted) return;
    }
    const budget = new ProducerBudget(countsOf(logs), limit);
    for (const { appender } of logs) appender.newProducers.budget = budget;
  }

  #shrink({ state, appender, flusher }: PartitionLog, nearLimitCount: number, followerCount: number): void {
    if (state.isClosed || state.truncating !== undefined) return;
    const { producers, id } = state;
    const idleCount = producers.evictIdle(Math.floor(TARGET_SHARE * nearLimitCount));
    const isOverrun = appender.isFollowing && producers.count > followerCount;
    const recentCount = isOverrun ? producers.evict(Math.floor(TARGET_SHARE * followerCount)) : 0;
    if (recentCount > 0) {
      this.#host.metrics.counter("millrace_log_evicted_producers_total", id.topic).add(recentCount);
      this.#warn(
        `The follower of ${id.topic}-${id.partition} forgot the ${recentCount} producers that wrote longest ago, as this broker is far over producer.ids.max. Unless it is catching up, raise that setting.`,
      );
    }
    // Recovery after a crash would otherwise bring back all that was evicted, in every log at once.
    if (idleCount + recentCount > 0 && state.damage === undefined && state.persistedOffset < state.endOffset)
      flusher.persistLater(snapshotAtEnd(state));
  }

  #reportRefusals({ state, appender: { newProducers } }: PartitionLog, limit: number): void {
    if (newProducers.refusedCount === 0) return;
    const { topic, partition } = state.id;
    this.#host.metrics.counter("millrace_log_refused_producers_total", topic).add(newProducers.refusedCount);
    newProducers.refusedCount = 0;
    this.#warn(
      `${topic}-${partition} refuses new producers until others are idle. A partition remembers ${MAX_PRODUCERS}, and a broker ${limit} (producer.ids.max). Look for a client that makes a new producer for each record.`,
    );
  }

  #warn(message: string): void {
    const { clock, logger } = this.#host;
    if (clock.monotonicMs() - this.#warnedAtMs < WARN_INTERVAL_MS) return;
    this.#warnedAtMs = clock.monotonicMs();
    logger.warn(message);
  }
}

function countsOf(logs: readonly PartitionLog[]): number[] {
  return logs.map(({ state }) => state.producers.count);
}

/** A cached snapshot keeps alive the producers that have been forgotten since. Without it, a truncation replays more. */
function dropStaleSnapshots({ state }: PartitionLog): void {
  if (state.cachedSnapshots.length === 0) return;
  const maxSize = 2 * state.producers.byId.size + MAX_STALE_IN_SNAPSHOT;
  state.cachedSnapshots = state.cachedSnapshots.filter(({ producers }) => producers.ids.length <= maxSize);
}
