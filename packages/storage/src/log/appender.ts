import type { TopicConfig } from "@millrace/metadata";
import { ErrorCode, type MaybePromise } from "@millrace/protocol";
import { Batch } from "@millrace/records";
import { invariant } from "@millrace/runtime";
import { createEmpty, rename, unlink } from "../disk/file-tasks.ts";
import { resultOf, runSteps, type Steps } from "../disk/steps.ts";
import { BadBatchError, writeIfRoomAsync } from "../errors.ts";
import type { AppendOptions, AppendResult } from "../log.ts";
import { appendError, checkProducerState } from "../producers/append-checks.ts";
import { NewProducerLimiter } from "../producers/new-producer-limiter.ts";
import type { ProducerSnapshot } from "../recovery/load-log.ts";
import { BatchOrder } from "../segment/batch-order.ts";
import { MAX_RELATIVE, Segment } from "../segment/segment.ts";
import { type LogFlusher, snapshotAtEnd } from "./flusher.ts";
import type { LogState } from "./state.ts";

/** A truncation replays no more than twice this. */
const SNAPSHOT_EVERY_BYTES = 16 << 20;

/**
 * Writes batches to the active segment, and starts a new one when it is full or old. The log's state changes
 * only after each write, so nothing is ever undone, and no reader sees what is not in the file.
 */
export class Appender {
  readonly newProducers = new NewProducerLimiter();
  /** Whether the last append was a follower's. */
  isFollowing = false;
  readonly #log: LogState;
  readonly #flusher: LogFlusher;
  #jitter: number | undefined;
  #bytesSinceSnapshot = 0;

  constructor(log: LogState, flusher: LogFlusher) {
    this.#log = log;
    this.#flusher = flusher;
  }

  asLeader(batches: Buffer, { leaderEpoch, origin }: AppendOptions): MaybePromise<AppendResult> {
    const log = this.#log;
    this.isFollowing = false;
    const config = this.#writableConfig();
    if ("errorCode" in config) return config;
    if (leaderEpoch < log.epochs.epochOf(log.endOffset - 1)) {
      return appendError(
        ErrorCode.FENCED_LEADER_EPOCH,
        `The log has records from after epoch ${leaderEpoch}.`,
      );
    }
    if (batches.length > config.segmentBytes && origin === "client") {
      const message = `${batches.length} bytes of records do not fit segment.bytes, which is ${config.segmentBytes}.`;
      return appendError(ErrorCode.RECORD_LIST_TOO_LARGE, message);
    }
    let offset = log.endOffset;
    let at = 0;
    do {
      if (!isWholeBatch(batches, at))
        return appendError(ErrorCode.CORRUPT_MESSAGE, "The records are not whole batches.");
      const answer = checkProducerState(log.producers, batches, at, origin);
      if (answer !== undefined) return answer;
      Batch.setBaseOffset(batches, at, offset);
      Batch.setPartitionLeaderEpoch(batches, at, leaderEpoch);
      offset = Batch.nextOffset(batches, at);
      at += Batch.size(batches, at);
    } while (at < batches.length);
    invariant(Number.isSafeInteger(offset), "offsets stay exact");
    const refusal = origin === "client" ? this.newProducers.admit(log.producers, batches) : undefined;
    return refusal ?? runSteps(this.#append(batches, config));
  }

  asFollower(batches: Buffer): MaybePromise<AppendResult> {
    const log = this.#log;
    this.isFollowing = true;
    this.newProducers.forgetWaiting();
    const config = this.#writableConfig();
    if ("errorCode" in config) return config;
    const overlaps = batches.length >= Batch.HEADER_BYTES && Batch.baseOffset(batches, 0) < log.endOffset;
    if (overlaps) {
      const spansStart = log.sizeBytes === 0 && Batch.lastOffset(batches, 0) >= log.endOffset;
      if (spansStart && Batch.baseOffset(batches, 0) >= 0) return runSteps(this.#startInsideBatch(batches));
      const message = `A batch starts at ${Batch.baseOffset(batches, 0)}, and the log ends at ${log.endOffset}.`;
      return appendError(ErrorCode.OFFSET_OUT_OF_RANGE, message);
    }
    const order = new BatchOrder(
      log.endOffset,
      Number.MAX_SAFE_INTEGER,
      log.epochs.epochOf(log.endOffset - 1),
    );
    try {
      let at = 0;
      do {
        order.acceptWhole(batches, at);
        at += Batch.size(batches, at);
      } while (at < batches.length);
    } catch (error) {
      if (!(error instanceof BadBatchError)) throw error;
      return appendError(ErrorCode.CORRUPT_MESSAGE, `The leader's records are damaged: ${error.message}.`);
    }
    return runSteps(this.#append(batches, config));
  }

  /** Rolls between two appends, if `isDue` still holds then and the disk has room. */
  async rollIf(isDue: () => boolean): Promise<void> {
    const log = this.#log;
    if (!isDue()) return;
    await writeIfRoomAsync(() =>
      log.appends.run(() =>
        log.truncating === undefined && isDue() ? runSteps(this.#roll(log.endOffset)) : undefined,
      ),
    );
  }

  /** Closes the active segment, which is then synced in the background. */
  *#roll(baseOffset: number): Steps<void> {
    const log = this.#log;
    const segment = new Segment(log.parentDir.pool, log.dir, baseOffset);
    yield* this.create(segment);
    if (baseOffset > log.endOffset) log.cleanOffset = baseOffset;
    log.active.indexLatestTime();
    log.active = segment;
    log.segments.push(segment);
    log.recent.clear();
    this.#jitter = undefined;
    this.#flusher.persistLater(this.#takeSnapshot());
  }

  /** The batches' file comes last, so that a failure leaves nothing that recovery takes for a segment. */
  *create(segment: Segment): Steps<void> {
    const log = this.#log;
    yield log.run(createEmpty, [segment.offsets.file.path, segment.times.file.path, segment.file.path]);
    log.assertOpen();
    segment.exists = true;
    segment.modifiedMs = log.parentDir.host.clock.nowMs();
    segment.createdMs = segment.modifiedMs;
    log.hasUnsyncedNames = true;
  }

  /** DeleteRecords can leave a leader's start inside a batch, which a new follower then gets whole. */
  *#startInsideBatch(batches: Buffer): Steps<AppendResult> {
    const log = this.#log;
    const { startOffset, active: empty } = log;
    const segment = new Segment(log.parentDir.pool, log.dir, Batch.baseOffset(batches, 0));
    try {
      if (empty.exists) yield log.run(rename, empty.file.path, segment.file.path);
      yield log.run(unlink, empty.paths);
      log.assertOpen();
    } catch (error) {
      return appendError(ErrorCode.KAFKA_STORAGE_ERROR, log.fault(error).message);
    }
    log.replaceSegments([segment]);
    log.persistedOffset = Math.min(log.persistedOffset, segment.baseOffset);
    const result = yield* resultOf(this.asFollower(batches));
    log.startOffset = log.highWatermark = Math.min(startOffset, log.endOffset);
    log.parentDir.checkpointSoon();
    return result;
  }

  #writableConfig(): TopicConfig | AppendResult {
    const log = this.#log;
    if (log.isClosed) return appendError(ErrorCode.KAFKA_STORAGE_ERROR, "The log is offline.");
    if (log.truncating !== undefined)
      return appendError(ErrorCode.NOT_LEADER_OR_FOLLOWER, "The log is being truncated.");
    if (log.damage?.kind === "blocked")
      return appendError(ErrorCode.KAFKA_STORAGE_ERROR, "The log is damaged.");
    invariant(log.config, "a log is configured before it is appended to");
    return log.config;
  }

  *#append(batches: Buffer, config: TopicConfig): Steps<AppendResult> {
    const log = this.#log;
    let lastAt = 0;
    try {
      log.parentDir.assertRoom();
      for (let start = 0, end = 0; start < batches.length; start = end) {
        if (!log.active.exists) yield* this.create(log.active);
        const rollOffset = this.#rollOffset(batches, start, config);
        if (rollOffset !== undefined) yield* this.#roll(rollOffset);
        end = this.#endOfRun(batches, start, config);
        const run = end - start === batches.length ? batches : batches.subarray(start, end);
        yield log.active.file.append(run, log.active.size);
        log.assertOpen();
        lastAt = this.#track(batches, start, end, config);
      }
    } catch (error) {
      return appendError(ErrorCode.KAFKA_STORAGE_ERROR, log.fault(error).message);
    }
    this.#afterAppend(batches.length, config);
    return {
      errorCode: ErrorCode.NONE,
      errorMessage: null,
      baseOffset: Batch.baseOffset(batches, 0),
      lastOffset: log.endOffset - 1,
      maxTimestamp: Batch.maxTimestamp(batches, lastAt),
      isDuplicate: false,
    };
  }

  /** Where a new segment must start before this batch, or undefined if the active one can take it. */
  #rollOffset(batches: Buffer, at: number, config: TopicConfig): number | undefined {
    const { active, endOffset } = this.#log;
    if (Batch.lastOffset(batches, at) - endOffset > MAX_RELATIVE) return Batch.baseOffset(batches, at);
    const fits = active.size === 0 || this.#fits(batches, at, active.size, active.firstTimestamp, config);
    return fits ? undefined : endOffset;
  }

  /** Depends on the batches and not on how they were grouped, so that replicas roll at the same offsets. */
  #fits(batches: Buffer, at: number, position: number, firstTimestamp: number, config: TopicConfig): boolean {
    const { active, parentDir } = this.#log;
    if (position + Batch.size(batches, at) > config.segmentBytes) return false;
    if (Batch.lastOffset(batches, at) - active.baseOffset > MAX_RELATIVE) return false;
    if (Math.max(active.offsets.sizeBytes, active.times.sizeBytes) >= config.segmentIndexBytes) return false;

    const isCompacted = config.cleanupPolicy.includes("compact");
    const segmentMs = Math.min(config.segmentMs, isCompacted ? config.maxCompactionLagMs : Infinity);
    this.#jitter ??= config.segmentJitterMs > 0 ? parentDir.host.random.fraction() : 0;
    const ageMs =
      firstTimestamp >= 0
        ? Batch.maxTimestamp(batches, at) - firstTimestamp
        : parentDir.host.clock.nowMs() - active.createdMs;
    return ageMs <= segmentMs - this.#jitter * Math.min(config.segmentJitterMs, segmentMs);
  }

  /** One write for all the batches that fit the active segment. Returns where they end. */
  #endOfRun(batches: Buffer, start: number, config: TopicConfig): number {
    const { active } = this.#log;
    const firstTimestamp = active.size > 0 ? active.firstTimestamp : Batch.maxTimestamp(batches, start);
    let end = start + Batch.size(batches, start);
    while (
      end < batches.length &&
      this.#fits(batches, end, active.size + end - start, firstTimestamp, config)
    ) {
      end += Batch.size(batches, end);
    }
    return end;
  }

  /** Makes written batches part of the log. Returns where the last of them starts. */
  #track(batches: Buffer, start: number, end: number, config: TopicConfig): number {
    const { active, epochs, producers, recent, parentDir } = this.#log;
    active.modifiedMs = parentDir.host.clock.nowMs();
    for (let at = start; ; ) {
      const size = Batch.size(batches, at);
      epochs.assign(Batch.partitionLeaderEpoch(batches, at), Batch.baseOffset(batches, at));
      const aborted = producers.apply(batches, at);
      if (aborted !== undefined) active.aborts.add(aborted);
      recent.add(active.endOffset, active.size, Batch.nextOffset(batches, at), active.size + size);
      active.track(batches, at, config.indexIntervalBytes);
      if (at + size === end) return at;
      at += size;
    }
  }

  #afterAppend(length: number, { flushMessages, flushMs }: TopicConfig): void {
    const log = this.#log;
    this.#bytesSinceSnapshot += length;
    if (this.#bytesSinceSnapshot >= SNAPSHOT_EVERY_BYTES) this.#takeSnapshot();
    if (log.endOffset - log.flushedOffset >= flushMessages)
      void log.inBackground(() => this.#flusher.flush());
    else if (flushMs < Number.MAX_SAFE_INTEGER) log.parentDir.flushWithin(log.id, flushMs);
  }

  #takeSnapshot(): ProducerSnapshot {
    const cached = snapshotAtEnd(this.#log);
    this.#log.cachedSnapshots = [...this.#log.cachedSnapshots.slice(-1), cached];
    this.#bytesSinceSnapshot = 0;
    return cached;
  }
}

function isWholeBatch(batches: Buffer, at: number): boolean {
  if (batches.length - at < Batch.HEADER_BYTES || Batch.magic(batches, at) !== Batch.CURRENT_MAGIC)
    return false;
  const size = Batch.size(batches, at);
  return size >= Batch.HEADER_BYTES && size <= batches.length - at && Batch.lastOffsetDelta(batches, at) >= 0;
}
