import { Batch, RecordCursor } from "@millrace/records";
import type { Job, JobContext } from "../disk/disk.ts";
import { OpenFiles } from "../disk/open-files.ts";
import { BadBatchError, isExhausted } from "../errors.ts";
import { MAX_RELATIVE, Segment, type SegmentState } from "../segment/segment.ts";
import { AbortedRanges } from "./aborted-ranges.ts";
import { BatchFilter, type FilterRules } from "./batch-filter.ts";
import { CleanedSegment } from "./cleaned-segment.ts";
import { OffsetMap, seededHash } from "./offset-map.ts";
import { walkSegment } from "./segment-walk.ts";
import { Throttle } from "./throttle.ts";

export interface CompactRequest extends FilterRules {
  readonly dir: string;
  /** The whole log, since a transaction's abort can be listed in any later segment. */
  readonly segments: readonly SegmentState[];
  /** Keys are read from here, up to `cleanableBelow`, which is the end of a closed segment. */
  readonly dirtyOffset: number;
  readonly cleanableBelow: number;
  readonly segmentBytes: number;
  readonly segmentIndexBytes: number;
  readonly indexIntervalBytes: number;
  readonly mapBytes: number;
  readonly bytesPerSecond: number;
  readonly hashSeed: number;
}

export interface CompactResult {
  /** Synced, under their .cleaned names. Each replaces the segments that its offsets cover. */
  readonly segments: readonly SegmentState[];
  /** Undefined when the disk filled up before the pass was done. */
  readonly done: { readonly cleanOffset: number; readonly nextHorizonMs: number } | undefined;
  /** The offset after the last tombstone or marker that expired, or 0. */
  readonly purgedOffset: number;
  readonly badBatch?: { readonly offset: number; readonly reason: string };
}

const OPEN_FILES = 16;

/** One pass: learn the latest offset of as many keys as fit in memory, then rewrite the log up to there. */
class CompactionPass {
  readonly #request: CompactRequest;
  readonly #pool: OpenFiles;
  readonly #segments: Segment[];
  readonly #throttle: Throttle;

  constructor(context: JobContext, request: CompactRequest) {
    this.#request = request;
    this.#pool = new OpenFiles(context.files, OPEN_FILES);
    this.#segments = request.segments.map((state) => Segment.restore(this.#pool, request.dir, state));
    this.#throttle = new Throttle(context, request.bytesPerSecond);
  }

  async run(): Promise<CompactResult> {
    const { mapBytes, dirtyOffset, hashSeed } = this.#request;
    const segments: SegmentState[] = [];
    let purgedOffset = 0;
    try {
      const keys = new OffsetMap(mapBytes, dirtyOffset, seededHash(hashSeed));
      const cleanOffset = await this.#mapKeys(keys);
      const filter = new BatchFilter(this.#request, keys, cleanOffset, new AbortedRanges(this.#segments));
      for (const group of this.#groupsBelow(cleanOffset)) {
        segments.push(...(await this.#rewrite(group, filter)));
        purgedOffset = filter.purgedOffset;
      }
      return { segments, purgedOffset, done: { cleanOffset, nextHorizonMs: filter.nextHorizonMs } };
    } catch (error) {
      // What is finished can still be swapped in, and that frees room for the next pass.
      if (isExhausted(error)) return { segments, purgedOffset, done: undefined };
      if (!(error instanceof BadBatchError)) throw error;
      return {
        segments: [],
        purgedOffset: 0,
        done: undefined,
        badBatch: { offset: error.offset, reason: error.message },
      };
    } finally {
      for (const segment of this.#segments) segment.retire();
    }
  }

  /** Returns the offset below which every key is in the map. */
  async #mapKeys(keys: OffsetMap): Promise<number> {
    const { dirtyOffset, cleanableBelow } = this.#request;
    const aborted = new AbortedRanges(this.#segments);
    const cursor = new RecordCursor();
    const mapBatch = (bytes: Buffer, at: number): boolean => {
      if (Batch.lastOffset(bytes, at) < dirtyOffset || Batch.isControl(bytes, at) || aborted.of(bytes, at))
        return true;
      for (cursor.open(bytes, at); cursor.next(); ) {
        if (cursor.offset < dirtyOffset || cursor.keyLength < 0) continue;
        if (!keys.put(cursor.bytes, cursor.keyStart, cursor.keyLength, cursor.offset)) return false;
      }
      return true;
    };
    for (const segment of this.#segments) {
      if (segment.endOffset <= dirtyOffset || segment.baseOffset >= cleanableBelow) continue;
      if (!(await walkSegment(segment, this.#throttle, mapBatch))) return cursor.offset;
    }
    return cleanableBelow;
  }

  /** Neighbours that fit in one segment become one, so that a compacted log keeps few files. */
  #groupsBelow(offset: number): Segment[][] {
    const { segmentBytes, segmentIndexBytes } = this.#request;
    const groups: Segment[][] = [];
    let group = { members: [] as Segment[], baseOffset: 0, bytes: Infinity, indexBytes: 0 };
    for (const segment of this.#segments.filter((each) => each.baseOffset < offset)) {
      const indexBytes = Math.max(segment.offsets.sizeBytes, segment.times.sizeBytes);
      const fits =
        group.bytes + segment.size <= segmentBytes &&
        group.indexBytes + indexBytes <= segmentIndexBytes &&
        segment.endOffset - group.baseOffset <= MAX_RELATIVE;
      if (!fits) {
        group = { members: [], baseOffset: segment.baseOffset, bytes: 0, indexBytes: 0 };
        groups.push(group.members);
      }
      group.members.push(segment);
      group.bytes += segment.size;
      group.indexBytes += indexBytes;
    }
    return groups;
  }

  /** Gives nothing for a lone segment that would stay as it is. */
  async #rewrite(group: readonly Segment[], filter: BatchFilter): Promise<SegmentState[]> {
    const [first] = group;
    const last = group.findLast((segment) => segment.size > 0);
    if (first === undefined || last === undefined) return [];
    const output = new CleanedSegment(
      this.#pool,
      this.#request.dir,
      first.baseOffset,
      this.#request.indexIntervalBytes,
    );
    let isChanged = first !== last;
    const copy = (bytes: Buffer, at: number): boolean => {
      const { batch, abort } = filter.filter(bytes, at, Batch.nextOffset(bytes, at) === last.endOffset);
      isChanged ||= batch === undefined || Batch.storedCrc(batch, 0) !== Batch.storedCrc(bytes, at);
      if (abort !== undefined) output.segment.aborts.add(abort);
      if (batch !== undefined) output.add(batch);
      this.#throttle.count(batch?.length ?? 0);
      return true;
    };
    try {
      output.create();
      for (const segment of group) await walkSegment(segment, this.#throttle, copy);
      if (output.segment.endOffset !== last.endOffset) {
        throw new BadBatchError(
          output.segment.endOffset,
          `the batch before offset ${last.endOffset} is missing`,
        );
      }
      if (isChanged) {
        await output.finish(last.modifiedMs);
        return [output.segment.state];
      }
    } catch (error) {
      output.discard();
      throw error;
    }
    output.discard();
    return [];
  }
}

export const compactJob: Job<CompactRequest, CompactResult> = {
  name: "compact",
  run: (context, request) => new CompactionPass(context, request).run(),
};
