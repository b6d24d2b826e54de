import type { MaybePromise } from "@millrace/protocol";
import { Batch } from "@millrace/records";
import { invariant } from "@millrace/runtime";
import type { DiskFile } from "../disk/disk.ts";
import { BadBatchError, oldFormatError } from "../errors.ts";
import { type EpochEntry, LeaderEpochCache } from "../layout/leader-epochs.ts";
import type { Slice } from "../log.ts";
import { BatchOrder } from "../segment/batch-order.ts";
import type { LogPosition } from "../segment/lookup.ts";
import { startsWithOldMessage } from "../segment/old-messages.ts";
import type { Segment } from "../segment/segment.ts";
import type { LogState } from "./state.ts";

/** A large slice is sent in many steps. Once the kernel reports it cached, it is not asked again for this long. */
const STAYS_CACHED_MS = 100;

export function emptySlice(nextOffset: number): Slice {
  return {
    length: 0,
    nextOffset,
    fd: -1,
    position: 0,
    isCached: () => true,
    readInto: () => {},
    verify: () => true,
    release: () => {},
  };
}

/** Pins its file. A truncation leaves a pinned file as it is, so the bytes cannot change underneath. */
export class FileSlice implements Slice {
  readonly length: number;
  readonly nextOffset: number;
  readonly fd: number;
  readonly position: number;
  readonly #log: LogState;
  readonly #segment: Segment;
  readonly #startOffset: number;
  readonly #epochs: readonly EpochEntry[];
  readonly #wasJustAppended: boolean;
  readonly #mayEndInGap: boolean;
  #recentUntilMs: number;
  #file: DiskFile | undefined;

  /**
   * `recentUntilMs` is the monotonic time until which its pages are taken to be in memory without asking.
   * It is 0 unless the batches were just appended.
   */
  constructor(log: LogState, segment: Segment, start: LogPosition, end: LogPosition, recentUntilMs: number) {
    this.#file = segment.file.pin();
    this.length = end.position - start.position;
    this.nextOffset = end.offset;
    this.fd = this.#file.fd;
    this.position = start.position;
    this.#log = log;
    this.#segment = segment;
    this.#startOffset = start.offset;
    this.#epochs = log.epochs.entries;
    this.#mayEndInGap = end.mayFollowGap === true;
    this.#wasJustAppended = recentUntilMs > 0;
    this.#recentUntilMs = recentUntilMs;
  }

  isCached(): boolean {
    if (this.#isRecent) return true;
    if (!this.#held().isCached(this.position, this.length)) return false;
    this.#recentUntilMs = this.#log.parentDir.host.clock.monotonicMs() + STAYS_CACHED_MS;
    return true;
  }

  readInto(target: Buffer, skip = 0): MaybePromise<void> {
    invariant(skip + target.length <= this.length, "a read stays within its slice");
    const file = this.#held();
    const position = this.position + skip;
    try {
      if (this.#isRecent) return this.#expect(file.readBlocking(target, position), target);
      if (file.readCached(target, position)) return;
    } catch (error) {
      throw this.#log.fault(error);
    }
    return this.#segment.file
      .whilePinned(async () => this.#expect(await file.read(target, position), target))
      .catch((error) => Promise.reject(this.#log.fault(error)));
  }

  verify(bytes: Buffer, skipRecentCrcs = false): boolean {
    invariant(bytes.length === this.length, "a slice is verified whole");
    if (skipRecentCrcs && this.#wasJustAppended && this.#findFault(bytes, "headers") === undefined)
      return true;
    // Only the CRCs can tell at which batch the damage begins.
    const fault = this.#findFault(bytes, "whole");
    if (fault !== undefined && this.#log.segments.includes(this.#segment)) this.#log.fault(fault);
    return fault === undefined;
  }

  release(): void {
    if (this.#file === undefined) return;
    this.#file = undefined;
    this.#segment.file.unpin();
  }

  #findFault(bytes: Buffer, extent: "headers" | "whole"): Error | undefined {
    const order = new BatchOrder(this.#startOffset, this.nextOffset);
    const epochs = new LeaderEpochCache(this.#epochs);
    let at = 0;
    try {
      for (; at < bytes.length; at += Batch.size(bytes, at)) {
        const offset = order.endOffset;
        const bytesLeft = bytes.length - at;
        if (extent === "headers" && bytesLeft >= Batch.HEADER_BYTES) order.accept(bytes, at, bytesLeft);
        else order.acceptWhole(bytes, at);
        const epoch = epochs.epochOf(Batch.baseOffset(bytes, at));
        if (epoch >= 0 && epoch !== Batch.partitionLeaderEpoch(bytes, at)) {
          return new BadBatchError(offset, `the batch at offset ${offset} has a wrong leader epoch`);
        }
      }
    } catch (error) {
      if (error instanceof BadBatchError)
        return startsWithOldMessage(bytes.subarray(at)) ? oldFormatError() : error;
      throw error;
    }
    if (order.endOffset === this.nextOffset || this.#mayEndInGap) return undefined;
    return new BadBatchError(
      this.#startOffset,
      `a batch after offset ${this.#startOffset} has a wrong offset`,
    );
  }

  get #isRecent(): boolean {
    return this.#log.parentDir.host.clock.monotonicMs() < this.#recentUntilMs;
  }

  #held(): DiskFile {
    invariant(this.#file, "a slice is not used after its release");
    return this.#file;
  }

  #expect(count: number, target: Buffer): void {
    if (count === target.length) return;
    throw new BadBatchError(this.#startOffset, `its file is cut short after offset ${this.#startOffset}`);
  }
}
