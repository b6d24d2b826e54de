import { isThrottledReplica, type PartitionState, type TopicConfig } from "@millrace/metadata";
import { ErrorCode, errorName, type MaybePromise } from "@millrace/protocol";
import type { Follow, Progress, ReplicaUpdate } from "@millrace/rpc";
import type { Throttle, Timer } from "@millrace/runtime";
import type { AppendResult, Log } from "@millrace/storage";
import type { ReplicationContext } from "../base/context.ts";
import type { DivergencePoint } from "../base/divergence.ts";
import { fatalUnlessStorageError, writtenEndOffset } from "../base/durability.ts";
import type { ReadableReplica } from "../base/readable-replica.ts";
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

type LeaderOffsets = Pick<ReplicaUpdate, "highWatermark" | "startOffset" | "purgedOffset" | "tieredOffset">;

const NO_RECORDS = Buffer.alloc(0);
const NOT_WATCHING = (): void => undefined;

/** Copies one partition from its leader, for one leader epoch. */
export class PartitionFollower implements Subscriber, ReadableReplica {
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

  get log(): Log {
    return this.#log;
  }

  get isActive(): boolean {
    return this.#isActive;
  }

  /** Whether this epoch's leader has accepted the log, and sends it what is new. */
  get isReadable(): boolean {
    return this.#hasReceivedUpdate && !this.#isFull;
  }

  watch(listener: () => void): () => void {
    return this.#context.followerWatchers?.add(this, listener) ?? NOT_WATCHING;
  }

  /** Retention has moved it. The leader must not send consumers here for what is gone. */
  onStartOffsetMoved(): void {
    if (this.#context.followerWatchers === undefined) return;
    this.#reportProgress();
    this.#notifyWatchers();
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
    this.#notifyWatchers();
  }

  /** The leader sends no records to a follower whose disk is full or stalled. */
  setFull(isFull: boolean): void {
    if (isFull === this.#isFull) return;
    this.#isFull = isFull;
    this.#subscription.reportProgress();
    this.#notifyWatchers();
  }

  resign(): void {
    this.#isActive = false;
    this.#pause?.cancel();
    this.#subscription.cancel();
    this.#notifyWatchers();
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
      localStartOffset: log.localStartOffset,
      paced: this.#isThrottled || log.isBacklogged,
      isFull: this.#isFull,
    };
  }

  /** The records' buffer is free again on return. */
  onUpdate({ records, highWatermark, startOffset, purgedOffset, tieredOffset }: ReplicaUpdate): void {
    this.#enqueue(records, (held) =>
      this.#apply(held, { highWatermark, startOffset, purgedOffset, tieredOffset }),
    );
    // The report asks the leader for one chunk at a time, until the disk has caught up.
    if (records.length > 0 && this.#log.isBacklogged) this.#reportProgress();
  }

  onDivergence(divergence: DivergencePoint): void {
    // The stream's buffer is free again on return.
    const tail = divergence.tail && { ...divergence.tail, snapshot: Buffer.from(divergence.tail.snapshot) };
    this.#enqueue(NO_RECORDS, () => this.#events.onDivergence({ ...divergence, tail: tail ?? null }));
  }

  /** Each message is judged against the log as the messages before it have left it. */
  #enqueue(records: Buffer, task: (records: Buffer) => MaybePromise<void>): void {
    let hasRun = false;
    const queued = this.#log.enqueue(records, (held) => {
      hasRun = true;
      return this.#isActive ? task(held) : undefined;
    });
    if (queued instanceof Promise) queued.catch(this.#context.host.fatal);
    else if (!hasRun) this.#events.onError("too much waits for its disk");
  }

  #apply(records: Buffer, offsets: LeaderOffsets): MaybePromise<void> {
    const log = this.#log;
    if (!this.#hasReceivedUpdate && this.#mayHaveDivergentTail(offsets.highWatermark)) {
      const { lastEpoch: epoch, highWatermark: endOffset } = log;
      return this.#events.onDivergence({ epoch, endOffset, startAfresh: false, isUncommittedAfter: false });
    }
    this.#hasReceivedUpdate = true;
    const { purgedOffset } = offsets;
    if (log.endOffset === log.localStartOffset && log.sizeBytes === 0) log.inheritPurgedOffset(purgedOffset);
    else if (purgedOffset > Math.max(log.endOffset, log.purgedOffset)) {
      // Only committed records are compacted, so this log lacks some and is not electable.
      return this.#events.onMissedDeletions(offsets.startOffset);
    }
    if (records.length === 0) return this.#adoptOffsets(offsets, false);
    const result = log.appendAsFollower(records);
    return result instanceof Promise
      ? result.then((late) => this.#onWritten(late, records.length, offsets))
      : this.#onWritten(result, records.length, offsets);
  }

  #onWritten({ errorCode, errorMessage }: AppendResult, sizeBytes: number, offsets: LeaderOffsets): void {
    if (!this.#isActive) return;
    if (errorCode !== ErrorCode.NONE) {
      this.#events.onError(errorMessage ?? errorName(errorCode));
      return;
    }
    if (this.#isThrottled) this.#throttle.record(sizeBytes);
    this.#maybeFlush();
    this.#adoptOffsets(offsets, true);
  }

  #adoptOffsets({ highWatermark, startOffset, tieredOffset }: LeaderOffsets, hasGrown: boolean): void {
    const log = this.#log;
    // A new leader's watermark may trail this one, but what was committed stays so.
    if (highWatermark > log.highWatermark) log.setHighWatermark(highWatermark);
    const startedAt = log.startOffset;
    if (startOffset > startedAt) log.advanceStartOffset(startOffset);
    log.setTieredOffset(tieredOffset);
    if (hasGrown || log.startOffset !== startedAt) this.#reportProgress();
    this.#notifyWatchers();
  }

  #notifyWatchers(): void {
    this.#context.followerWatchers?.notify(this);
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
