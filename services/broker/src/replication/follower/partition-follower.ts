import { isThrottledReplica, type PartitionState, type TopicConfig } from "@millrace/metadata";
import { ErrorCode, errorName } from "@millrace/protocol";
import type { Follow, Progress, ReplicaUpdate } from "@millrace/rpc";
import type { Timer } from "@millrace/runtime";
import type { Log } from "@millrace/storage";
import type { ReplicationContext } from "../shared/context.ts";
import type { DivergencePoint } from "../shared/divergence.ts";
import { fatalUnlessStorageError, writtenEndOffset } from "../shared/durability.ts";
import type { Throttle } from "../shared/throttle.ts";
import type { ReplicaFetcher, Subscriber, Subscription } from "./replica-fetcher.ts";

/** The events that the Replica handles. After each of them, it replaces this follower. */
export interface FollowerEvents {
  onDivergence(divergence: DivergencePoint): void;
  /** The leader has dropped tombstones or markers that this log lacks, so it must be fetched from the start. */
  onMissedDeletions(leaderStartOffset: number): void;
  onError(reason: string): void;
}

export interface FollowerResources {
  readonly fetcher: ReplicaFetcher;
  readonly throttle: Throttle;
}

/** Copies one partition from its leader, for one leader epoch. */
export class PartitionFollower implements Subscriber {
  readonly leaderEpoch: number;
  readonly #context: ReplicationContext;
  readonly #log: Log;
  readonly #throttle: Throttle;
  readonly #events: FollowerEvents;
  readonly #subscription: Subscription;
  #isThrottled = false;
  #isFull = false;
  #isCompacted = false;
  #hasReceivedUpdate = false;
  #isFlushing = false;
  #isActive = true;
  #pause: Timer | undefined;

  constructor(
    context: ReplicationContext,
    { fetcher, throttle }: FollowerResources,
    log: Log,
    leaderEpoch: number,
    events: FollowerEvents,
  ) {
    this.leaderEpoch = leaderEpoch;
    this.#context = context;
    this.#log = log;
    this.#throttle = throttle;
    this.#events = events;
    this.#subscription = fetcher.subscribe(this);
    this.#maybeFlush();
  }

  update({ isr, index }: PartitionState, config: TopicConfig): void {
    const { brokerId } = this.#context;
    this.#isCompacted = config.cleanupPolicy.includes("compact");
    const wasThrottled = this.#isThrottled;
    this.#isThrottled =
      this.#throttle.isSet &&
      !isr.includes(brokerId) &&
      isThrottledReplica(config.followerReplicationThrottledReplicas, index, brokerId);
    if (this.#isThrottled !== wasThrottled) this.#reportProgress();
  }

  setFull(isFull: boolean): void {
    if (isFull === this.#isFull) return;
    this.#isFull = isFull;
    this.#subscription.reportProgress();
  }

  resign(): void {
    this.#isActive = false;
    this.#pause?.cancel();
    this.#subscription.cancel();
  }

  position(): Omit<Follow, "slot"> {
    const { topicId, partition, endOffset, lastEpoch } = this.#log;
    return { topicId, partition, leaderEpoch: this.leaderEpoch, endOffset, lastEpoch };
  }

  progress(): Omit<Progress, "slot"> {
    const log = this.#log;
    return {
      endOffset: writtenEndOffset(log),
      startOffset: log.startOffset,
      paced: this.#isThrottled,
      isFull: this.#isFull,
    };
  }

  onUpdate({ records, highWatermark, startOffset, purgedOffset }: ReplicaUpdate): void {
    const log = this.#log;
    if (!this.#hasReceivedUpdate && this.#mayHaveDivergentTail(highWatermark)) {
      const { lastEpoch: epoch, highWatermark: endOffset } = log;
      this.#events.onDivergence({ epoch, endOffset, startAfresh: false, isUncommittedAfter: false });
      return;
    }
    this.#hasReceivedUpdate = true;
    if (log.endOffset === log.startOffset && log.sizeBytes === 0) log.inheritPurgedOffset(purgedOffset);
    else if (purgedOffset > Math.max(log.endOffset, log.purgedOffset)) {
      // Only committed records are compacted, so this log lacks some and is not electable.
      this.#events.onMissedDeletions(startOffset);
      return;
    }
    if (records.length > 0) {
      const { errorCode, errorMessage } = log.appendAsFollower(records);
      if (errorCode !== ErrorCode.NONE) {
        this.#events.onError(errorMessage ?? errorName(errorCode));
        return;
      }
      if (this.#isThrottled) this.#throttle.record(records.length);
      this.#maybeFlush();
    }
    // A new leader's watermark may trail this one, but what was committed stays so.
    if (highWatermark > log.highWatermark) log.setHighWatermark(highWatermark);
    const startedAt = log.startOffset;
    if (startOffset > startedAt) log.advanceStartOffset(startOffset);
    if (records.length > 0 || log.startOffset !== startedAt) this.#reportProgress();
  }

  onDivergence(divergence: DivergencePoint): void {
    this.#events.onDivergence(divergence);
  }

  /**
   * A leader that copied a compacted log may believe that an epoch began later than it did, and so miss a
   * divergence. Cutting back to the own watermark is safe here: a log that ends below the leader's is not electable.
   */
  #mayHaveDivergentTail(leaderWatermark: number): boolean {
    const { highWatermark, endOffset, lastEpoch } = this.#log;
    const hasOldTail = highWatermark < endOffset && lastEpoch < this.leaderEpoch;
    return this.#isCompacted && hasOldTail && endOffset < leaderWatermark;
  }

  /** A throttled follower slows its leader down by holding its reports back. */
  #reportProgress(): void {
    if (!this.#isActive) return;
    this.#pause?.cancel();
    const waitMs = this.#isThrottled ? this.#throttle.waitMs() : 0;
    if (waitMs > 0) this.#pause = this.#context.host.clock.after(waitMs, () => this.#reportProgress());
    else this.#subscription.reportProgress();
  }

  #maybeFlush(): void {
    if (this.#isFlushing || !this.#isActive || !this.#log.needsFlush) return;
    this.#isFlushing = true;
    this.#log.flush().then(
      () => {
        this.#isFlushing = false;
        this.#reportProgress();
        this.#maybeFlush();
      },
      (error: unknown) => {
        fatalUnlessStorageError(this.#context.host, error);
        if (this.#isActive) this.#events.onError("its log could not be flushed");
      },
    );
  }
}
