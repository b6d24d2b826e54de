import { isThrottledReplica, type PartitionState, type TopicConfig } from "@millrace/metadata";
import { ErrorCode, errorName } from "@millrace/protocol";
import type { Follow, Progress, ReplicaUpdate } from "@millrace/rpc";
import type { Timer } from "@millrace/runtime";
import type { Log } from "@millrace/storage";
import type { ReplicationContext } from "./context.ts";
import type { Cut } from "./divergence.ts";
import { unlessStorageFault, writtenEnd } from "./durability.ts";
import type { Fetcher, Subscriber, Subscription } from "./fetcher.ts";
import type { Throttle } from "./throttle.ts";

/** What a follower cannot deal with by itself. Each ends it. */
export interface FollowerEvents {
  onDivergence(cut: Cut): void;
  /** The leader has dropped tombstones or markers that this log lacks, so it must be fetched from the start. */
  onMissedDeletions(leaderStartOffset: number): void;
  onTrouble(reason: string): void;
}

export interface FollowerSources {
  readonly fetcher: Fetcher;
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
  #hasHeard = false;
  #isSyncing = false;
  #isActive = true;
  #pause: Timer | undefined;

  constructor(
    context: ReplicationContext,
    { fetcher, throttle }: FollowerSources,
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
    this.#syncIfDue();
  }

  update({ isr, index }: PartitionState, config: TopicConfig): void {
    const { brokerId } = this.#context;
    this.#isCompacted = config.cleanupPolicy.includes("compact");
    const wasThrottled = this.#isThrottled;
    this.#isThrottled =
      this.#throttle.isSet &&
      !isr.includes(brokerId) &&
      isThrottledReplica(config.followerReplicationThrottledReplicas, index, brokerId);
    if (this.#isThrottled !== wasThrottled) this.#report();
  }

  setFull(isFull: boolean): void {
    if (isFull === this.#isFull) return;
    this.#isFull = isFull;
    this.#subscription.report();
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
      endOffset: writtenEnd(log),
      startOffset: log.startOffset,
      paced: this.#isThrottled,
      isFull: this.#isFull,
    };
  }

  onUpdate({ records, highWatermark, startOffset, purgedOffset }: ReplicaUpdate): void {
    const log = this.#log;
    if (!this.#hasHeard && this.#doubtsTail(highWatermark)) {
      const { lastEpoch: epoch, highWatermark: endOffset } = log;
      this.#events.onDivergence({ epoch, endOffset, startAfresh: false, isUncommittedAfter: false });
      return;
    }
    this.#hasHeard = true;
    if (log.endOffset === log.startOffset && log.sizeBytes === 0) log.inheritPurgedOffset(purgedOffset);
    else if (purgedOffset > Math.max(log.endOffset, log.purgedOffset)) {
      // Only committed records are compacted, so this log lacks some and is not electable.
      this.#events.onMissedDeletions(startOffset);
      return;
    }
    if (records.length > 0) {
      const { errorCode, errorMessage } = log.appendAsFollower(records);
      if (errorCode !== ErrorCode.NONE) {
        this.#events.onTrouble(errorMessage ?? errorName(errorCode));
        return;
      }
      if (this.#isThrottled) this.#throttle.charge(records.length);
      this.#syncIfDue();
    }
    // A new leader's watermark may trail this one, but what was committed stays so.
    if (highWatermark > log.highWatermark) log.setHighWatermark(highWatermark);
    const startedAt = log.startOffset;
    if (startOffset > startedAt) log.advanceStartOffset(startOffset);
    if (records.length > 0 || log.startOffset !== startedAt) this.#report();
  }

  onDivergence(cut: Cut): void {
    this.#events.onDivergence(cut);
  }

  /**
   * A leader that copied a compacted log may believe that an epoch began later than it did, and so miss a
   * divergence. Cutting back to the own watermark is safe here: a log that ends below the leader's is not electable.
   */
  #doubtsTail(leaderWatermark: number): boolean {
    const { highWatermark, endOffset, lastEpoch } = this.#log;
    const hasOldTail = highWatermark < endOffset && lastEpoch < this.leaderEpoch;
    return this.#isCompacted && hasOldTail && endOffset < leaderWatermark;
  }

  /** A throttled follower slows its leader down by holding its reports back. */
  #report(): void {
    if (!this.#isActive) return;
    this.#pause?.cancel();
    const waitMs = this.#isThrottled ? this.#throttle.waitMs() : 0;
    if (waitMs > 0) this.#pause = this.#context.host.clock.after(waitMs, () => this.#report());
    else this.#subscription.report();
  }

  #syncIfDue(): void {
    if (this.#isSyncing || !this.#isActive || !this.#log.needsFlush) return;
    this.#isSyncing = true;
    this.#log.flush().then(
      () => {
        this.#isSyncing = false;
        this.#report();
        this.#syncIfDue();
      },
      (error: unknown) => {
        unlessStorageFault(this.#context.host, error);
        if (this.#isActive) this.#events.onTrouble("its log could not be synced");
      },
    );
  }
}
