import { Batch } from "@millrace/records";
import type { FileSystem } from "../disk/disk.ts";
import { runBlocking } from "../disk/file-search.ts";
import { OpenFiles } from "../disk/open-files.ts";
import { BadBatchError } from "../errors.ts";
import type { LeaderEpochCache } from "../layout/leader-epochs.ts";
import type { ProducerStateManager } from "../producers/producer-state.ts";
import { BatchOrder } from "../segment/batch-order.ts";
import { BatchScanner } from "../segment/batch-scanner.ts";
import { ABORT_ENTRY } from "../segment/entries.ts";
import { MAX_RELATIVE, Segment } from "../segment/segment.ts";
import { type FileSizes, isLastAbortValid, resumeIndexes } from "./resume-indexes.ts";

export interface ReplayPlan {
  readonly dir: string;
  readonly baseOffsets: readonly number[];
  /** Everything below was synced with its indexes, and `producers` and `epochs` are as of this offset. */
  readonly fromOffset: number;
  readonly producers: ProducerStateManager;
  readonly epochs: LeaderEpochCache;
  /** Stops before the first batch that does not end below this. */
  readonly below: number;
  readonly recoveryPoint: number;
  readonly indexIntervalBytes: number;
  /** Whether compaction explains that one segment ends at `endOffset` and the next starts later. */
  isGapExplained(endOffset: number, nextBaseOffset: number): boolean;
}

/** The snapshot or indexes that the replay started from do not match the log. A start at or below `offset` may. */
export class BadStartError extends Error {
  readonly offset: number;

  constructor(offset: number) {
    super(`The log cannot be replayed from above offset ${offset}.`);
    this.offset = offset;
  }
}

/** A batch and the epoch file disagree, and nothing tells which of them changed. */
export class EpochMismatchError extends BadBatchError {}

export interface ReplayedSegment {
  readonly segment: Segment;
  readonly sizes: FileSizes;
}

const OPEN_FILES = 8;

/** Blocks. Checks the tail of each trusted segment, and every batch from `fromOffset` on. */
export class Replay {
  readonly plan: ReplayPlan;
  readonly segments: ReplayedSegment[] = [];
  /** Why it stopped early. */
  fault: BadBatchError | undefined;
  /** The offset below which compaction has evidently run. */
  compactedBelow = 0;
  readonly #pool: OpenFiles;

  constructor(files: FileSystem, plan: ReplayPlan) {
    this.#pool = new OpenFiles(files, OPEN_FILES);
    this.plan = plan;
  }

  get endOffset(): number {
    return this.segments.at(-1)?.segment.endOffset ?? 0;
  }

  /** Throws a BadStartError. */
  run(): void {
    const { baseOffsets, below } = this.plan;
    try {
      for (const [index, baseOffset] of baseOffsets.entries()) {
        if (index > 0 && !this.#continuesAt(baseOffset, below)) break;
        if (!this.#replaySegment(baseOffset, baseOffsets[index + 1])) break;
      }
    } catch (error) {
      if (!(error instanceof BadBatchError)) throw error;
      this.fault = error;
    }
  }

  close(): void {
    for (const { segment } of this.segments) segment.retire();
  }

  #continuesAt(baseOffset: number, below: number): boolean {
    const { endOffset } = this;
    if (baseOffset >= below) return false;
    if (baseOffset > endOffset) {
      if (!this.plan.isGapExplained(endOffset, baseOffset)) {
        throw new BadBatchError(endOffset, `offsets ${endOffset} to ${baseOffset - 1} are missing`);
      }
      this.compactedBelow = baseOffset;
    }
    this.segments.at(-1)?.segment.indexLatestTime();
    return true;
  }

  /** False when it stopped at `below`. */
  #replaySegment(baseOffset: number, nextBaseOffset: number | undefined): boolean {
    const { fromOffset } = this.plan;
    const segment = new Segment(this.#pool, this.plan.dir, baseOffset);
    const sizes = this.#measure(segment);
    this.segments.push({ segment, sizes });
    runBlocking(resumeIndexes(segment, sizes, fromOffset));
    if (baseOffset < fromOffset && sizes.aborts > 0) {
      runBlocking(
        segment.aborts.loadWhile(
          sizes.aborts,
          (entry) => entry.lastOffset > 0 && entry.lastOffset < fromOffset,
        ),
      );
    }
    const lastLoaded = segment.aborts.last;
    const isWhollyTrusted = nextBaseOffset !== undefined && nextBaseOffset <= fromOffset;
    if (isWhollyTrusted && sizes.aborts > segment.aborts.count * ABORT_ENTRY.bytes) {
      throw new BadStartError(baseOffset);
    }

    const isComplete = this.#scan(segment, sizes.log, nextBaseOffset);
    if (lastLoaded && !runBlocking(isLastAbortValid(segment, lastLoaded.lastOffset, lastLoaded.producerId))) {
      throw new BadStartError(baseOffset);
    }
    return isComplete;
  }

  #measure(segment: Segment): FileSizes {
    const { files } = this.#pool;
    const stat = files.stat(segment.file.path);
    segment.exists = true;
    segment.modifiedMs = stat?.modifiedMs ?? 0;
    return {
      log: stat?.size ?? 0,
      offsets: files.stat(segment.offsets.file.path)?.size ?? -1,
      times: files.stat(segment.times.file.path)?.size ?? -1,
      aborts: files.stat(segment.aborts.file.path)?.size ?? -1,
    };
  }

  #scan(segment: Segment, fileSize: number, nextBaseOffset: number | undefined): boolean {
    const { below, recoveryPoint } = this.plan;
    const limit = Math.min(nextBaseOffset ?? Infinity, segment.baseOffset + MAX_RELATIVE + 1);
    const isReplaying = segment.endOffset >= this.plan.fromOffset;
    const epoch = isReplaying ? this.plan.epochs.epochOf(segment.endOffset - 1) : -1;
    const order = new BatchOrder(segment.endOffset, limit, epoch);
    const scanner = new BatchScanner(segment.file.pin(), segment.size, fileSize);
    try {
      while (segment.endOffset < Math.min(limit, below) && scanner.next(order)) {
        if (order.endOffset > below) return false;
        // The recovery point is the end of a batch, and the active segment is never compacted.
        const skipsPoint = segment.endOffset < recoveryPoint && order.endOffset > recoveryPoint;
        if (
          skipsPoint &&
          nextBaseOffset === undefined &&
          Batch.baseOffset(scanner.bytes, scanner.at) > segment.endOffset
        ) {
          throw new BadBatchError(
            segment.endOffset,
            `the batch at offset ${segment.endOffset} has a wrong offset`,
          );
        }
        this.#take(segment, scanner.bytes, scanner.at);
      }
      return true;
    } finally {
      segment.file.unpin();
    }
  }

  #take(segment: Segment, bytes: Buffer, at: number): void {
    const { fromOffset, producers, epochs, indexIntervalBytes } = this.plan;
    const baseOffset = Batch.baseOffset(bytes, at);
    const epoch = Batch.partitionLeaderEpoch(bytes, at);
    if (baseOffset >= fromOffset) {
      epochs.assign(epoch, baseOffset);
      const aborted = producers.apply(bytes, at);
      if (aborted !== undefined) segment.aborts.add(aborted);
      if (Batch.isControl(bytes, at)) producers.commitBelow(Infinity);
    } else if (Batch.lastOffset(bytes, at) >= fromOffset) {
      throw new BadStartError(baseOffset);
    } else if (![epoch, -1].includes(epochs.epochOf(baseOffset))) {
      const reason = `the batch at offset ${baseOffset} has a leader epoch that the log never had there`;
      throw new EpochMismatchError(segment.endOffset, reason);
    }
    segment.track(bytes, at, indexIntervalBytes);
  }
}
