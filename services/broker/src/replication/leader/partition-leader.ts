import type { BrokerId, PartitionState, TopicConfig, TopicId } from "@millrace/metadata";
import { ErrorCode, type MaybePromise, toErrorCode } from "@millrace/protocol";
import { Batch, batchPositions } from "@millrace/records";
import type { IsrMember, Progress } from "@millrace/rpc";
import type { Log, AppendResult as LogAppendResult } from "@millrace/storage";
import type { ReplicationContext } from "../base/context.ts";
import { fatalUnlessStorageError, writtenEndOffset } from "../base/durability.ts";
import { LeaderState } from "./leader-state.ts";
import { OffsetWaiters } from "./offset-waiters.ts";

export interface AppendResult {
  readonly errorCode: ErrorCode;
  readonly errorMessage: string | null;
  /** -1 on an error. For a retried batch, where it was first written. */
  readonly baseOffset: number;
  /** The offset after the last record. */
  readonly endOffset: number;
  /** Of the last batch, as it is stored. */
  readonly maxTimestamp: number;
  readonly isDuplicate: boolean;
}

/** Batches from a restore keep their offsets, and may leave gaps. */
export type AppendOrigin = "client" | "coordinator" | "restore";

/** Runs just before the batches are written, after all earlier appends. An error that it returns refuses them. */
export type AppendCheck = (
  batches: Buffer,
) => { errorCode: ErrorCode; errorMessage: string | null } | undefined;

/** A follower that a consumer could be sent to. */
export interface ReadReplica {
  readonly brokerId: BrokerId;
  readonly endOffset: number;
}

/** A follower that is attached to a leader. */
export interface FollowerListener {
  /** Undefined unless it serves consumers and its log holds the offset. */
  readReplicaFor(offset: number): ReadReplica | undefined;
  onAppend(): void;
  /** The high watermark or the start offset moved. */
  onOffsetsChanged(): void;
  onLeaderResigned(): void;
}

/** Sends a leader's ISR proposals to the controller, and calls `checkIsr` as time passes. */
export interface IsrManager {
  submit(leader: PartitionLeader): void;
  scheduleChecks(leader: PartitionLeader): void;
}

const NOT_WAITING = (): void => undefined;

/**
 * A partition as this broker leads it, for one leader epoch. It appends, moves the high watermark and
 * completes the requests that wait for it. LeaderState makes the decisions.
 */
export class PartitionLeader {
  readonly topic: string;
  readonly topicId: TopicId;
  readonly index: number;
  readonly leaderEpoch: number;
  /** Outside replication, it is only read. */
  readonly log: Log;
  readonly state: LeaderState;
  readonly followers = new Set<FollowerListener>();
  config: TopicConfig;
  /** False for good once the epoch has ended. Look the partition up again then. */
  isActive = true;

  readonly #context: ReplicationContext;
  readonly #isrManager: IsrManager;
  readonly #commitWaiters = new OffsetWaiters();
  readonly #flushWaiters = new OffsetWaiters();
  readonly #watchers = new Set<() => void>();
  /** The callers whose appends wait for the writer thread. */
  #pendingAppends: Set<(result: AppendResult) => void> | undefined;
  /** Rises when those callers are failed. Their appends that have not begun are then dropped. */
  #appendRound = 0;
  #isFlushing = false;
  #isStalled = false;

  constructor(
    context: ReplicationContext,
    isrManager: IsrManager,
    log: Log,
    partition: PartitionState,
    config: TopicConfig,
  ) {
    this.#context = context;
    this.#isrManager = isrManager;
    this.topic = log.topic;
    this.topicId = log.topicId;
    this.index = log.partition;
    this.leaderEpoch = partition.leaderEpoch;
    this.log = log;
    this.config = config;
    log.assignEpoch(partition.leaderEpoch);
    this.state = new LeaderState(partition, log.endOffset, this.#nowMs());
    this.#maybeFlush();
    this.checkIsr();
  }

  /** An acks=all write is refused while this holds. */
  get isUnderMinIsr(): boolean {
    return this.state.isUnderMinIsr;
  }

  /** False while the high watermark may be behind one that an earlier leader showed (KIP-207). */
  get knowsLatestOffset(): boolean {
    return this.log.highWatermark >= this.state.epochStartOffset;
  }

  get uncleanEpoch(): number {
    return this.state.partition.uncleanEpoch;
  }

  /** The lowest start offset among live replicas. */
  get lowWatermark(): number {
    return this.state.lowWatermark(this.log.startOffset, (id) => this.#liveEpoch(id) !== undefined);
  }

  /**
   * Appends validated batches, in the order of the calls. The buffer may be changed, and is free again on return.
   * It gives a promise, which never rejects, only where the log must wait for its disk.
   */
  append(batches: Buffer, origin: AppendOrigin, check?: AppendCheck): MaybePromise<AppendResult> {
    if (!this.isActive) return appendError(ErrorCode.NOT_LEADER_OR_FOLLOWER, null);
    if (this.#isStalled) return appendError(ErrorCode.KAFKA_STORAGE_ERROR, "The log's disk does not answer.");
    const round = this.#appendRound;
    const appending = this.log.enqueue(batches, (held) =>
      round === this.#appendRound
        ? this.#write(held, origin, check)
        : appendError(ErrorCode.REQUEST_TIMED_OUT, null),
    );
    if (!(appending instanceof Promise))
      return appending ?? appendError(ErrorCode.KAFKA_STORAGE_ERROR, "Too much waits for the log's disk.");
    return new Promise((resolve) => {
      this.#pendingAppends ??= new Set();
      this.#pendingAppends.add(resolve);
      appending.then((result) => {
        this.#pendingAppends?.delete(resolve);
        resolve(result);
      }, this.#context.host.fatal);
    });
  }

  /**
   * Calls back once: with NONE when the high watermark reaches the offset within this epoch, or with the
   * reason why it will not. It may call back at once. The caller keeps the deadline, and cancels through
   * the returned function.
   */
  whenCommitted(endOffset: number, done: (errorCode: ErrorCode) => void): () => void {
    if (!this.isActive) done(ErrorCode.NOT_LEADER_OR_FOLLOWER);
    else if (this.log.highWatermark >= endOffset) done(ErrorCode.NONE);
    else if (this.isUnderMinIsr) done(ErrorCode.NOT_ENOUGH_REPLICAS_AFTER_APPEND);
    else return this.#commitWaiters.add(endOffset, done);
    return NOT_WAITING;
  }

  /** The same for acks=1. It calls back at once unless flush.messages calls for a flush first. */
  whenWritten(endOffset: number, done: (errorCode: ErrorCode) => void): () => void {
    if (!this.isActive) done(ErrorCode.NOT_LEADER_OR_FOLLOWER);
    else if (writtenEndOffset(this.log) >= endOffset) done(ErrorCode.NONE);
    else return this.#flushWaiters.add(endOffset, done);
    return NOT_WAITING;
  }

  /** Calls back when the high or low watermark moves, and when the epoch ends. Returns a function that stops it. */
  watch(listener: () => void): () => void {
    this.#watchers.add(listener);
    return () => void this.#watchers.delete(listener);
  }

  /** Moves the start offset, at most to the high watermark. `lowWatermark` shows when followers have done so. */
  deleteRecordsBefore(offset: number): ErrorCode {
    if (!this.isActive) return ErrorCode.NOT_LEADER_OR_FOLLOWER;
    if (offset < 0 || offset > this.log.highWatermark) return ErrorCode.OFFSET_OUT_OF_RANGE;
    this.log.advanceStartOffset(offset);
    this.notifyOffsetsChanged();
    return ErrorCode.NONE;
  }

  /** Calls back as `whenCommitted` does, when the low watermark reaches the offset. */
  whenStartReached(offset: number, done: (errorCode: ErrorCode) => void): () => void {
    const check = (): void => {
      if (this.isActive && this.lowWatermark < offset) return;
      unwatch();
      done(this.isActive ? ErrorCode.NONE : ErrorCode.NOT_LEADER_OR_FOLLOWER);
    };
    const unwatch = this.watch(check);
    check();
    return unwatch;
  }

  update(partition: PartitionState, config: TopicConfig): void {
    this.config = config;
    const { isr, replicas } = this.state.partition;
    const { metrics } = this.#context.host;
    if (isr.some((id) => !partition.isr.includes(id))) metrics.counter("millrace_isr_shrinks_total").add(1);
    if (partition.isr.some((id) => !isr.includes(id))) metrics.counter("millrace_isr_expands_total").add(1);
    this.state.update(partition, this.#nowMs());
    if (this.isUnderMinIsr) this.#commitWaiters.failAll(ErrorCode.NOT_ENOUGH_REPLICAS_AFTER_APPEND);
    this.#maybeFlush();
    this.checkIsr();
    if (isr.length !== partition.isr.length || replicas.length !== partition.replicas.length)
      this.#notifyWatchers();
  }

  onFollowerProgress(from: IsrMember, progress: Progress, endOffset: number, hasStartMoved: boolean): void {
    if (!this.isActive) return;
    const { startOffset, isFull } = progress;
    this.state.setFull(from.brokerId, isFull);
    this.state.onFollowerProgress(from, endOffset, startOffset, this.log.endOffset, this.#nowMs());
    this.checkIsr();
    if (hasStartMoved) this.#notifyWatchers();
  }

  /** A leader whose disk is full or stalled proposes an ISR without itself, once enough others can carry on. */
  setDiskState({ isFull, isStalled }: { isFull: boolean; isStalled: boolean }): void {
    this.#isStalled = isStalled;
    // A connection's replies go in order, so these would hold up its replies for other disks.
    if (isStalled) this.#failPendingAppends(ErrorCode.REQUEST_TIMED_OUT);
    this.state.setFull(this.#context.brokerId, isFull || isStalled);
    if (isFull || isStalled) this.checkIsr();
  }

  onFollowerDisconnected(id: BrokerId): void {
    if (!this.isActive) return;
    this.state.onFollowerDisconnected(id, this.#nowMs());
    this.checkIsr();
  }

  /** Shrinks or expands the ISR before it moves the high watermark, so that a follower that has just reached it joins. */
  checkIsr(): void {
    if (!this.isActive) return;
    const nowMs = this.#nowMs();
    const maxLagMs = this.#context.settings()["replica.lag.time.max.ms"];
    if (this.state.maybeShrinkOrExpandIsr(this.log.highWatermark, this.#liveEpoch, maxLagMs, nowMs))
      this.#isrManager.submit(this);
    this.#isrManager.scheduleChecks(this);
    this.#maybeIncrementHighWatermark(nowMs);
  }

  notifyOffsetsChanged(): void {
    for (const follower of this.followers) follower.onOffsetsChanged();
    this.#notifyWatchers();
  }

  /** The next leader may or may not have the uncommitted records, so their producers are told to retry. */
  resign(): void {
    this.isActive = false;
    this.#failPendingAppends(ErrorCode.NOT_LEADER_OR_FOLLOWER);
    this.#commitWaiters.failAll(ErrorCode.NOT_LEADER_OR_FOLLOWER);
    this.#flushWaiters.failAll(ErrorCode.NOT_LEADER_OR_FOLLOWER);
    for (const follower of this.followers) follower.onLeaderResigned();
    this.followers.clear();
    this.#notifyWatchers();
    this.#watchers.clear();
  }

  #write(batches: Buffer, origin: AppendOrigin, check?: AppendCheck): MaybePromise<AppendResult> {
    const refusal = check?.(batches);
    if (refusal !== undefined) return appendError(refusal.errorCode, refusal.errorMessage);
    const endBefore = this.log.endOffset;
    const result =
      origin === "restore"
        ? this.#appendRestored(batches)
        : this.log.appendAsLeader(batches, { leaderEpoch: this.leaderEpoch, origin });
    return result instanceof Promise
      ? result.then((late) => this.#onWritten(late, endBefore))
      : this.#onWritten(result, endBefore);
  }

  #appendRestored(batches: Buffer): MaybePromise<LogAppendResult> {
    for (const at of batchPositions(batches)) Batch.setPartitionLeaderEpoch(batches, at, this.leaderEpoch);
    return this.log.appendAsFollower(batches);
  }

  #onWritten(result: LogAppendResult, endBefore: number): AppendResult {
    if (!this.isActive) return appendError(ErrorCode.NOT_LEADER_OR_FOLLOWER, null);
    // An append that fails on a full disk may have written its first batches.
    if (this.log.endOffset > endBefore) {
      const nowMs = this.#nowMs();
      this.state.onAppend(this.log.endOffset, nowMs);
      this.#isrManager.scheduleChecks(this);
      for (const follower of this.followers) follower.onAppend();
      if (this.state.hasFullReplica) this.checkIsr();
      else this.#maybeIncrementHighWatermark(nowMs);
    }
    this.#maybeFlush();
    if (result.errorCode !== ErrorCode.NONE)
      return appendError(toErrorCode(result.errorCode), result.errorMessage);
    const { baseOffset, lastOffset, maxTimestamp, isDuplicate } = result;
    return {
      errorCode: ErrorCode.NONE,
      errorMessage: null,
      baseOffset,
      endOffset: lastOffset + 1,
      maxTimestamp,
      isDuplicate,
    };
  }

  /** The one that is being written may yet land, so the error must be one that leaves the outcome open. */
  #failPendingAppends(errorCode: ErrorCode): void {
    this.#appendRound++;
    for (const resolve of this.#pendingAppends ?? []) resolve(appendError(errorCode, null));
    this.#pendingAppends = undefined;
  }

  #maybeIncrementHighWatermark(nowMs: number): void {
    const limit = this.state.maxHighWatermark(writtenEndOffset(this.log), nowMs);
    if (limit <= this.log.highWatermark) return;
    this.log.setHighWatermark(limit);
    this.#commitWaiters.completeUpTo(limit);
    this.notifyOffsetsChanged();
  }

  #maybeFlush(): void {
    if (this.#isFlushing || !this.log.needsFlush) return;
    this.#isFlushing = true;
    this.log.flush().then(
      () => {
        this.#isFlushing = false;
        if (!this.isActive) return;
        this.#flushWaiters.completeUpTo(writtenEndOffset(this.log));
        this.#maybeIncrementHighWatermark(this.#nowMs());
        this.#maybeFlush();
      },
      (error: unknown) => {
        this.#isFlushing = false;
        this.#flushWaiters.failAll(ErrorCode.KAFKA_STORAGE_ERROR);
        this.#commitWaiters.failAll(ErrorCode.KAFKA_STORAGE_ERROR);
        fatalUnlessStorageError(this.#context.host, error);
      },
    );
  }

  #notifyWatchers(): void {
    for (const watcher of this.#watchers) watcher();
  }

  readonly #liveEpoch = (id: BrokerId): number | undefined =>
    this.#context.link.image.members("broker").get(id)?.epoch;

  #nowMs(): number {
    return this.#context.host.clock.monotonicMs();
  }
}

function appendError(errorCode: ErrorCode, errorMessage: string | null): AppendResult {
  return { errorCode, errorMessage, baseOffset: -1, endOffset: -1, maxTimestamp: -1, isDuplicate: false };
}

/**
 * Waits for an append and then, if it succeeded, for `wait`. It calls `done` as `whenCommitted` does, and the
 * returned function cancels whichever wait is under way.
 */
export function afterAppend(
  appending: MaybePromise<AppendResult>,
  done: (errorCode: ErrorCode) => void,
  wait: (appended: AppendResult) => () => void,
): () => void {
  let cancel: (() => void) | undefined = NOT_WAITING;
  const onAppended = (appended: AppendResult): void => {
    if (cancel === undefined) return;
    if (appended.errorCode === ErrorCode.NONE) cancel = wait(appended);
    else done(appended.errorCode);
  };
  if (appending instanceof Promise) void appending.then(onAppended);
  else onAppended(appending);
  return () => {
    cancel?.();
    cancel = undefined;
  };
}
