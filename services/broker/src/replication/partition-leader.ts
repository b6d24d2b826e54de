import type { BrokerId, PartitionState, TopicConfig, TopicId } from "@millrace/metadata";
import { ErrorCode, toErrorCode } from "@millrace/protocol";
import type { IsrMember, Progress } from "@millrace/rpc";
import type { Log } from "@millrace/storage";
import type { ReplicationContext } from "./context.ts";
import { unlessStorageFault, writtenEnd } from "./durability.ts";
import { LeaderState } from "./leader-state.ts";
import { OffsetWaiters } from "./offset-waiters.ts";
import type { Appended, Leader } from "./ports.ts";

/** A follower's stream, as a partition sees it. */
export interface Outlet {
  onRecords(): void;
  /** The high watermark or the start offset moved. */
  onOffsets(): void;
  onEnd(): void;
}

/** Takes a leader's ISR proposals to the controller, and reviews its followers as time passes. */
export interface IsrSteward {
  submit(leader: PartitionLeader): void;
  keepReviewing(leader: PartitionLeader): void;
}

const NOT_WAITING = (): void => undefined;

/** Acts on a LeaderState: appends, moves the high watermark, and answers those who wait for it. */
export class PartitionLeader implements Leader {
  readonly topic: string;
  readonly topicId: TopicId;
  readonly index: number;
  readonly leaderEpoch: number;
  readonly log: Log;
  readonly state: LeaderState;
  readonly outlets = new Set<Outlet>();
  config: TopicConfig;
  isActive = true;

  readonly #context: ReplicationContext;
  readonly #steward: IsrSteward;
  readonly #committing = new OffsetWaiters();
  readonly #syncing = new OffsetWaiters();
  readonly #watchers = new Set<() => void>();
  #isSyncing = false;

  constructor(
    context: ReplicationContext,
    steward: IsrSteward,
    log: Log,
    partition: PartitionState,
    config: TopicConfig,
  ) {
    this.#context = context;
    this.#steward = steward;
    this.topic = log.topic;
    this.topicId = log.topicId;
    this.index = log.partition;
    this.leaderEpoch = partition.leaderEpoch;
    this.log = log;
    this.config = config;
    log.assignEpoch(partition.leaderEpoch);
    this.state = new LeaderState(partition, log.endOffset, this.#nowMs());
    this.#syncIfDue();
    this.review();
  }

  get isUnderMinIsr(): boolean {
    return this.state.isUnderMinIsr;
  }

  get knowsLatestOffset(): boolean {
    return this.log.highWatermark >= this.state.epochStartOffset;
  }

  get lowWatermark(): number {
    return this.state.lowWatermark(this.log.startOffset, (id) => this.#liveEpoch(id) !== undefined);
  }

  append(batches: Buffer, origin: "client" | "coordinator"): Appended {
    if (!this.isActive) return refusal(ErrorCode.NOT_LEADER_OR_FOLLOWER, null);
    const endBefore = this.log.endOffset;
    const result = this.log.appendAsLeader(batches, { leaderEpoch: this.leaderEpoch, origin });
    // An append that fails on a full disk may have written its first batches.
    if (this.log.endOffset > endBefore) {
      const nowMs = this.#nowMs();
      this.state.appended(this.log.endOffset, nowMs);
      this.#steward.keepReviewing(this);
      for (const outlet of this.outlets) outlet.onRecords();
      if (this.state.hasFullReplica) this.review();
      else this.#commit(nowMs);
    }
    this.#syncIfDue();
    if (result.errorCode !== ErrorCode.NONE)
      return refusal(toErrorCode(result.errorCode), result.errorMessage);
    const { baseOffset, lastOffset, maxTimestamp } = result;
    return {
      errorCode: ErrorCode.NONE,
      errorMessage: null,
      baseOffset,
      endOffset: lastOffset + 1,
      maxTimestamp,
    };
  }

  whenCommitted(endOffset: number, done: (errorCode: ErrorCode) => void): () => void {
    if (!this.isActive) done(ErrorCode.NOT_LEADER_OR_FOLLOWER);
    else if (this.log.highWatermark >= endOffset) done(ErrorCode.NONE);
    else if (this.isUnderMinIsr) done(ErrorCode.NOT_ENOUGH_REPLICAS_AFTER_APPEND);
    else return this.#committing.add(endOffset, done);
    return NOT_WAITING;
  }

  whenWritten(endOffset: number, done: (errorCode: ErrorCode) => void): () => void {
    if (!this.isActive) done(ErrorCode.NOT_LEADER_OR_FOLLOWER);
    else if (writtenEnd(this.log) >= endOffset) done(ErrorCode.NONE);
    else return this.#syncing.add(endOffset, done);
    return NOT_WAITING;
  }

  watch(listener: () => void): () => void {
    this.#watchers.add(listener);
    return () => void this.#watchers.delete(listener);
  }

  deleteRecordsBefore(offset: number): ErrorCode {
    if (!this.isActive) return ErrorCode.NOT_LEADER_OR_FOLLOWER;
    if (offset < 0 || offset > this.log.highWatermark) return ErrorCode.OFFSET_OUT_OF_RANGE;
    this.log.advanceStartOffset(offset);
    this.offsetsMoved();
    return ErrorCode.NONE;
  }

  update(partition: PartitionState, config: TopicConfig): void {
    this.config = config;
    const { isr, replicas } = this.state.partition;
    const { metrics } = this.#context.host;
    if (isr.some((id) => !partition.isr.includes(id))) metrics.counter("millrace_isr_shrinks_total").add(1);
    if (partition.isr.some((id) => !isr.includes(id))) metrics.counter("millrace_isr_expands_total").add(1);
    this.state.update(partition, this.#nowMs());
    if (this.isUnderMinIsr) this.#committing.fail(ErrorCode.NOT_ENOUGH_REPLICAS_AFTER_APPEND);
    this.#syncIfDue();
    this.review();
    if (isr.length !== partition.isr.length || replicas.length !== partition.replicas.length)
      this.#tellWatchers();
  }

  reported(from: IsrMember, progress: Progress, endOffset: number, hasStartMoved: boolean): void {
    if (!this.isActive) return;
    const { startOffset, isFull } = progress;
    this.state.setFull(from.brokerId, isFull);
    this.state.reported(from, endOffset, startOffset, this.log.endOffset, this.#nowMs());
    this.review();
    if (hasStartMoved) this.#tellWatchers();
  }

  /** A leader with no room proposes an ISR without itself, once enough others can carry on. */
  setFull(isFull: boolean): void {
    this.state.setFull(this.#context.brokerId, isFull);
    if (isFull) this.review();
  }

  disconnected(id: BrokerId): void {
    if (!this.isActive) return;
    this.state.disconnected(id, this.#nowMs());
    this.review();
  }

  /** Joins are looked at before the watermark moves, so that a follower that has just reached it gets in. */
  review(): void {
    if (!this.isActive) return;
    const nowMs = this.#nowMs();
    const maxLagMs = this.#context.settings()["replica.lag.time.max.ms"];
    if (this.state.review(this.log.highWatermark, this.#liveEpoch, maxLagMs, nowMs))
      this.#steward.submit(this);
    this.#steward.keepReviewing(this);
    this.#commit(nowMs);
  }

  offsetsMoved(): void {
    for (const outlet of this.outlets) outlet.onOffsets();
    this.#tellWatchers();
  }

  /** Whatever was not committed by now has an unknown fate, so its producer is told to ask again. */
  resign(): void {
    this.isActive = false;
    this.#committing.fail(ErrorCode.NOT_LEADER_OR_FOLLOWER);
    this.#syncing.fail(ErrorCode.NOT_LEADER_OR_FOLLOWER);
    for (const outlet of this.outlets) outlet.onEnd();
    this.outlets.clear();
    this.#tellWatchers();
    this.#watchers.clear();
  }

  #commit(nowMs: number): void {
    const limit = this.state.commitLimit(writtenEnd(this.log), nowMs);
    if (limit <= this.log.highWatermark) return;
    this.log.setHighWatermark(limit);
    this.#committing.reach(limit);
    this.offsetsMoved();
  }

  #syncIfDue(): void {
    if (this.#isSyncing || !this.log.needsFlush) return;
    this.#isSyncing = true;
    this.log.flush().then(
      () => {
        this.#isSyncing = false;
        if (!this.isActive) return;
        this.#syncing.reach(writtenEnd(this.log));
        this.#commit(this.#nowMs());
        this.#syncIfDue();
      },
      (error: unknown) => {
        this.#isSyncing = false;
        this.#syncing.fail(ErrorCode.KAFKA_STORAGE_ERROR);
        this.#committing.fail(ErrorCode.KAFKA_STORAGE_ERROR);
        unlessStorageFault(this.#context.host, error);
      },
    );
  }

  #tellWatchers(): void {
    for (const watcher of this.#watchers) watcher();
  }

  readonly #liveEpoch = (id: BrokerId): number | undefined =>
    this.#context.link.image.members("broker").get(id)?.epoch;

  #nowMs(): number {
    return this.#context.host.clock.monotonicMs();
  }
}

function refusal(errorCode: ErrorCode, errorMessage: string | null): Appended {
  return { errorCode, errorMessage, baseOffset: -1, endOffset: -1, maxTimestamp: -1 };
}
