import { Batch } from "@millrace/records";
import { LazyFile, type OpenFiles } from "../disk/open-files.ts";
import type { Steps } from "../disk/steps.ts";
import {
  ABORT_ENTRY,
  type AbortEntry,
  OFFSET_ENTRY,
  type OffsetEntry,
  TIME_ENTRY,
  type TimeEntry,
} from "./entries.ts";
import { IndexFile, type IndexState } from "./index-file.ts";
import { LOG, OFFSET_INDEX, offsetPath, TIME_INDEX, TXN_INDEX } from "./names.ts";

/** Offsets and positions in an index are 32-bit. */
export const MAX_RELATIVE = 0x7fff_ffff;
export const NO_TIME: TimeEntry = { timestamp: -1, offset: -1 };

/** A segment as plain data, to pass between threads. */
export interface SegmentState {
  readonly baseOffset: number;
  readonly endOffset: number;
  readonly size: number;
  readonly exists: boolean;
  readonly firstTimestamp: number;
  readonly modifiedMs: number;
  readonly latest: TimeEntry;
  readonly offsets: IndexState<OffsetEntry>;
  readonly times: IndexState<TimeEntry>;
  readonly aborts: IndexState<AbortEntry>;
}

/** One file of batches with its indexes. The indexes depend on the batches alone, so replicas agree. */
export class Segment {
  readonly baseOffset: number;
  readonly file: LazyFile;
  readonly offsets: IndexFile<OffsetEntry>;
  readonly times: IndexFile<TimeEntry>;
  readonly aborts: IndexFile<AbortEntry>;
  /** The offset after its last batch. */
  endOffset: number;
  size = 0;
  /** A new log has no files until its first append. */
  exists = false;
  /** The max timestamp of its first batch. */
  firstTimestamp = -1;
  /** Stands in for timestamps when its records have none. */
  modifiedMs = 0;
  createdMs = 0;
  /** Its greatest timestamp. */
  latest = NO_TIME;
  /** A lookup met an entry that the batches contradict. */
  hasBadIndex = false;

  constructor(pool: OpenFiles, dir: string, baseOffset: number, extraSuffix = "") {
    const stem = offsetPath(dir, baseOffset, "");
    const fileOf = (suffix: string): LazyFile => new LazyFile(pool, stem, suffix + extraSuffix);
    this.baseOffset = baseOffset;
    this.endOffset = baseOffset;
    this.file = fileOf(LOG);
    this.offsets = new IndexFile(fileOf(OFFSET_INDEX), OFFSET_ENTRY, baseOffset);
    this.times = new IndexFile(fileOf(TIME_INDEX), TIME_ENTRY, baseOffset);
    this.aborts = new IndexFile(fileOf(TXN_INDEX), ABORT_ENTRY, baseOffset);
  }

  static restore(pool: OpenFiles, dir: string, state: SegmentState): Segment {
    const { baseOffset, offsets, times, aborts, ...plain } = state;
    const segment = Object.assign(new Segment(pool, dir, baseOffset), plain);
    segment.createdMs = state.modifiedMs;
    segment.offsets.state = offsets;
    segment.times.state = times;
    segment.aborts.state = aborts;
    return segment;
  }

  /** The same segment, in a folder to which its files have been copied. */
  copiedTo(pool: OpenFiles, dir: string): Segment {
    const { createdMs, hasBadIndex } = this;
    return Object.assign(Segment.restore(pool, dir, this.state), { createdMs, hasBadIndex });
  }

  get state(): SegmentState {
    const { baseOffset, endOffset, size, exists, firstTimestamp, modifiedMs, latest } = this;
    const indexes = { offsets: this.offsets.state, times: this.times.state, aborts: this.aborts.state };
    return { baseOffset, endOffset, size, exists, firstTimestamp, modifiedMs, latest, ...indexes };
  }

  /** The time by which retention and compaction measure its age. */
  get newestMs(): number {
    return this.latest.timestamp >= 0 ? Number(this.latest.timestamp) : this.modifiedMs;
  }

  /** All four, whether or not they exist. */
  get files(): LazyFile[] {
    return [this.file, this.offsets.file, this.times.file, this.aborts.file];
  }

  /** The files that exist, the batches first. There is a transaction index only once something was aborted. */
  get paths(): string[] {
    if (!this.exists) return [];
    const files = [this.file, this.offsets.file, this.times.file];
    return (this.aborts.count > 0 ? [...files, this.aborts.file] : files).map((file) => file.path);
  }

  /** Updates the size, the end offset and the indexes for a batch that was written at position `size`. */
  track(bytes: Buffer, at: number, indexIntervalBytes: number): void {
    const offset = Batch.lastOffset(bytes, at);
    const timestamp = Batch.exactMaxTimestamp(bytes, at);
    if (this.size === 0) this.firstTimestamp = Number(timestamp);
    if (timestamp > this.latest.timestamp) this.latest = { timestamp, offset };
    const indexed = this.offsets.last;
    // An entry of Kafka's may cover this batch already.
    if (this.size - (indexed?.position ?? 0) > indexIntervalBytes && offset > (indexed?.offset ?? -1)) {
      this.offsets.add({ offset, position: this.size });
      this.indexLatestTime();
    }
    this.size += Batch.size(bytes, at);
    this.endOffset = offset + 1;
  }

  /** A closed segment's time index ends with its greatest timestamp. */
  indexLatestTime(): void {
    if (this.latest.timestamp > (this.times.last ?? NO_TIME).timestamp) this.times.add(this.latest);
  }

  *writeIndexes(): Steps<void> {
    yield this.offsets.write();
    yield this.times.write();
    yield this.aborts.write();
  }

  async indexesIdle(): Promise<void> {
    for (const index of [this.offsets, this.times, this.aborts]) await index.idle();
  }

  /** Closes its files once nothing has them pinned. */
  retire(): void {
    for (const file of this.files) file.retire();
  }
}
