import type { TopicConfig, TopicId } from "@millrace/metadata";
import type { ErrorCode, Int64, MaybePromise } from "@millrace/protocol";
import type { DamageScan, SalvageOptions, SalvageReport } from "./salvage-plan.ts";

export interface LogId {
  readonly topicId: TopicId;
  readonly topic: string;
  readonly partition: number;
}

export interface AppendOptions {
  readonly leaderEpoch: number;
  /** Only a coordinator may write markers, and its sequence numbers are not checked. */
  readonly origin: "client" | "coordinator";
}

export interface AppendResult {
  /** On an error both offsets are -1. */
  readonly errorCode: ErrorCode;
  readonly errorMessage: string | null;
  readonly baseOffset: number;
  readonly lastOffset: number;
  /** The last batch's max timestamp. For a duplicate, that of the batch that was stored. */
  readonly maxTimestamp: number;
  /**
   * A retry of a stored batch: nothing was written, and the offsets are those of the first try.
   * Where those are forgotten, `baseOffset` is -1, and `lastOffset` is at or after the batch's end.
   */
  readonly isDuplicate: boolean;
}

export interface ReadRequest {
  /** The batch that holds this offset comes first, or else the next one. */
  readonly offset: number;
  /** Only batches that end below this offset are read. */
  readonly below: number;
  readonly maxBytes: number;
  /** Gives the first batch even when it is over `maxBytes`. */
  readonly atLeastOne: boolean;
  /** Reads from `keptStartOffset` on, though the log may start later. */
  readonly includesKept?: boolean;
}

/**
 * Whole batches in one file. The bytes stay as they are until `release`, whatever happens to the log.
 * Reads fail with a StorageError.
 */
export interface Slice {
  readonly length: number;
  /** Where the next read starts. */
  readonly nextOffset: number;
  /** For sendfile. It is -1 when the slice is empty or the disk has no descriptors. */
  readonly fd: number;
  readonly position: number;
  /** Whether sending it now needs no wait for the device. */
  isCached(): boolean;
  /** Fills `target` with the slice's bytes, leaving out the first `skip`. */
  readInto(target: Buffer, skip?: number): MaybePromise<void>;
  /**
   * Checks the CRCs, offsets and epochs of the bytes read. False also reports the log as damaged.
   * `skipRecentCrcs` leaves out the CRCs of batches that were appended moments ago, for a reader that checks them itself.
   */
  verify(bytes: Buffer, skipRecentCrcs?: boolean): boolean;
  /** May be called more than once. */
  release(): void;
}

export interface TruncateOptions {
  /** Saves what is dropped in .cut files. */
  readonly keepAside: boolean;
}

export interface RepairOptions extends TruncateOptions {
  /** A log that lost its oldest segments is emptied, to be fetched whole. Otherwise it starts after them. */
  readonly refetchesLostStart?: boolean;
}

export interface EpochEntry {
  readonly epoch: number;
  readonly startOffset: number;
}

/** What a replica needs to begin at its leader's local start, as if it had copied all the records before that. */
export interface LocalTail {
  readonly startOffset: number;
  readonly localStartOffset: number;
  readonly epochs: readonly EpochEntry[];
  /** The producers as of `localStartOffset`. It is empty if the leader has no snapshot there. */
  readonly snapshot: Buffer;
}

/** The records that a leader reads from the object store. Its methods are like those of `Log`. */
export interface RemoteLog {
  readonly sizeBytes: number;
  prefetch(offset: number, withAborted: boolean): Promise<void> | undefined;
  read(request: ReadRequest): MaybePromise<Slice>;
  abortEntries(offset: number, below: number): MaybePromise<AbortEntry[]>;
  /** An offset in the first batch of the range whose max timestamp is at least this. */
  firstBatchAt(timestamp: Int64, fromOffset: number, below: number): Promise<number | undefined>;
  maxTimestamp(): Promise<number>;
}

export interface EpochEnd {
  readonly epoch: number;
  readonly endOffset: number;
}

export interface TimedOffset {
  readonly offset: number;
  readonly timestamp: Int64;
  readonly leaderEpoch: number;
}

export interface AbortedTransaction {
  readonly producerId: number;
  readonly firstOffset: number;
}

/** An entry of a transaction index. */
export interface AbortEntry {
  readonly producerId: number;
  readonly firstOffset: number;
  /** The offset of the marker. */
  readonly lastOffset: number;
  /** No transaction that ends later began below this. */
  readonly lastStableOffset: number;
}

/** The fields of a DescribeProducers reply. */
export interface ActiveProducer {
  readonly producerId: number;
  readonly producerEpoch: number;
  readonly lastSequence: number;
  readonly lastTimestamp: Int64;
  readonly coordinatorEpoch: number;
  readonly currentTxnStartOffset: number;
}

export interface Damage {
  /**
   * - `short`: the log is intact, but ends before its checkpoints say. It works as usual.
   * - `corrupt`: a bad batch was found while running. Appends work, and so do reads that avoid it.
   * - `blocked`: a bad batch was found on opening. The log ends there, and takes no appends until `repair`.
   * - `lost-start`: its oldest segments are gone, from `offset` on, and the rest is intact.
   */
  readonly kind: "short" | "corrupt" | "blocked" | "lost-start";
  /** The good batches end here. */
  readonly offset: number;
  readonly reason: string;
}

/**
 * One replica of a partition. startOffset <= localStartOffset <= lastStableOffset <= highWatermark <= endOffset.
 * While `truncateTo`, `truncateFully`, `repair` or `salvage` is under way, appends are refused and reads wait.
 * Promises reject, and reads throw, with a StorageError. A read that the page cache can serve needs no promise.
 */
export interface Log extends LogId {
  /** The entry of log.dirs that holds it. A move changes it. */
  readonly logDir: string;
  readonly startOffset: number;
  /** The records from `startOffset` to here are only in the object store. */
  readonly localStartOffset: number;
  /** The object store has every record from `startOffset` to here. It is 0 while that is unknown. */
  readonly tieredOffset: number;
  /** Some of its records have been uploaded, in this run or an earlier one. */
  readonly hasTieredMarker: boolean;
  /** Where the active segment begins. */
  readonly closedOffset: number;
  readonly endOffset: number;
  readonly highWatermark: number;
  readonly lastStableOffset: number;
  /** Everything below it is on the device. */
  readonly flushedOffset: number;
  /**
   * Below it, compaction here or on a leader that this log copied has dropped tombstones or markers, with all that
   * they deleted or ended. A copy that ends below it and has a lower one can no longer learn of those deletions.
   */
  readonly purgedOffset: number;
  /** flush.messages or more are not on the device yet, so an acknowledgement should wait for `flush`. */
  readonly needsFlush: boolean;
  /** Of the local segments. */
  readonly sizeBytes: number;
  /** Only a leader knows it. On a follower it is 0. */
  readonly remoteSizeBytes: number;
  readonly segmentCount: number;
  /** It outlasts restarts, until `repair`. */
  readonly damage: Damage | undefined;
  /** Where it would start, had its oldest segments not been lost. That can come with any kind of `damage`. */
  readonly lostStartOffset: number | undefined;
  /** It is below `startOffset` while `keepFrom` keeps records that have left the log. */
  readonly keptStartOffset: number;

  configure(config: TopicConfig): void;
  /** While they are held, compaction drops no tombstone and no marker, however old. */
  holdTombstones(isHeld: boolean): void;
  /** Passes of compaction that begin from now on stay below the offset. Infinity lifts the limit. */
  limitCompaction(offset: number): void;
  /** The segments from this offset on stay on disk, even once the log's start has passed them. Infinity lets them go. */
  keepFrom(offset: number): void;
  /** For an empty log that is about to copy one with this `purgedOffset`. */
  inheritPurgedOffset(offset: number): void;

  /** Applies the lower producer limit of a client that has used many producer ids. Returns the error, if any. */
  checkChurningProducer(batch: Buffer): AppendResult | undefined;
  /**
   * Runs a task once the log's earlier ones have ended. Only such a task may append, so that what it checks
   * first still holds. It is given the batches, or a copy, and the caller's buffer is free again on return.
   * Without a writer thread it runs at once, and no append gives a promise. Undefined when the folder's queue is full.
   */
  enqueue<Result>(
    batches: Buffer,
    task: (batches: Buffer) => MaybePromise<Result>,
  ): MaybePromise<Result> | undefined;
  /** Whether a task is queued or under way. The log shows an append only once it is written. */
  readonly isAppending: boolean;
  whenIdle(): Promise<void>;
  /** So much waits for this folder's disk that senders should be held back. */
  readonly isBacklogged: boolean;
  /** Takes batches that were already validated, and sets their offsets and leader epoch in place. */
  appendAsLeader(batches: Buffer, options: AppendOptions): MaybePromise<AppendResult>;
  /** Stores batches as they are. A bad one gets CORRUPT_MESSAGE, and an overlap OFFSET_OUT_OF_RANGE. */
  appendAsFollower(batches: Buffer): MaybePromise<AppendResult>;
  /** Resolves once all that was appended before the call is on the device. Callers share one fsync. */
  flush(): Promise<void>;

  /** Reads below `localStartOffset` go to it, and fail while there is none. */
  setRemote(remote: RemoteLog | undefined): void;
  /** Local retention may delete the segments that end at or below it. */
  setTieredOffset(offset: number): void;
  /**
   * Undefined unless a read at this offset would wait for the object store. Otherwise it begins to fetch what the read
   * needs, and resolves, never rejecting, when it is worth asking again.
   */
  prefetch(offset: number, withAborted: boolean): Promise<void> | undefined;
  /** Undefined unless some records are only in the object store. */
  describeLocalTail(): Promise<LocalTail | undefined>;
  /** Drops everything, and starts again where the leader's local segments do. */
  restartAtTail(tail: LocalTail, options?: TruncateOptions): Promise<void>;

  /** Empty for an offset outside the log. It never spans two segments. */
  read(request: ReadRequest): MaybePromise<Slice>;
  /** Exact for recent data and an estimate for older data. It reads nothing. */
  bytesBetween(offset: number, below: number): number;
  /** The first record at or after a time, among those below an offset. */
  offsetForTimestamp(timestamp: Int64, below: number): Promise<TimedOffset | undefined>;
  /** The first record that has the log's greatest timestamp, if it is below an offset. */
  offsetOfMaxTimestamp(below: number): Promise<TimedOffset | undefined>;

  /** Moves it either way, and keeps it within the log. */
  setHighWatermark(offset: number): void;
  /** Never goes back, nor past the high watermark. The store's `checkpoint` makes it durable. */
  advanceStartOffset(offset: number): void;
  /** Drops every batch that does not end below the offset. It is durable once it resolves. */
  truncateTo(offset: number, options?: TruncateOptions): Promise<void>;
  /** Drops everything, and starts again at the offset. */
  truncateFully(startOffset: number, options?: TruncateOptions): Promise<void>;
  /** Cuts the log back to its last good batch and clears `damage`. `keepAside` saves what is cut. */
  repair(options: RepairOptions): Promise<void>;
  /** Checks every batch, and works out what `salvage` would do. The log stays in use meanwhile. */
  scanForDamage(options: SalvageOptions): Promise<DamageScan>;
  /** Drops only the batches that cannot be read, and clears `damage`. The rest keep their offsets. */
  salvage(scan: DamageScan): Promise<SalvageReport>;

  /** The leader epoch of the last batch, or -1. */
  readonly lastEpoch: number;
  /** A new leader notes that its epoch starts at the end of the log. */
  assignEpoch(leaderEpoch: number): void;
  /** As OffsetForLeaderEpoch answers. Both are -1 for an epoch later than any known. */
  endOffsetForEpoch(leaderEpoch: number): EpochEnd;
  /** -1 when it is unknown. The end offset has the latest epoch. */
  epochOfOffset(offset: number): number;

  /** Those that overlap the range, by first offset. */
  abortedTransactions(offset: number, below: number): MaybePromise<AbortedTransaction[]>;
  /** The same, as a transaction index has them. */
  abortEntries(offset: number, below: number): MaybePromise<AbortEntry[]>;
  activeProducers(): ActiveProducer[];
  knowsProducer(producerId: number): boolean;
  hasOpenTransaction(producerId: number, producerEpoch: number): boolean;
}
