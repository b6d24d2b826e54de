/** Reads a whole damaged log, and works out the fewest changes that repair it. It changes nothing. */
import { Batch } from "@millrace/records";
import type { FileSystem, Job } from "../disk/disk.ts";
import { OpenFiles } from "../disk/open-files.ts";
import { withFile } from "../disk/whole-files.ts";
import { type EpochEntry, LeaderEpochCache } from "../layout/leader-epochs.ts";
import type { Edit, LostRange, SalvagePlan } from "../salvage-plan.ts";
import { LOG, offsetPath } from "../segment/names.ts";
import { MAX_RELATIVE, Segment, type SegmentState } from "../segment/segment.ts";
import { fillHole, type Hole } from "./hole.ts";
import { LostMarkers } from "./lost-markers.ts";
import { MARKER_BYTES, type Piece, piecesOf } from "./pieces.ts";

export interface ScannedSegment {
  readonly baseOffset: number;
  /** What it should hold. */
  readonly size: number;
  /** Undefined where the log lost track of its end. */
  readonly endOffset: number | undefined;
}

export interface ScanRequest {
  readonly dir: string;
  readonly segments: readonly ScannedSegment[];
  /** Where the log started, if its oldest segments are gone. */
  readonly lostStartOffset: number | undefined;
  /** The log once reached this. */
  readonly minEndOffset: number;
  readonly damageOffset: number;
  /** They are known below `knownBelow`. */
  readonly epochs: readonly EpochEntry[];
  readonly knownBelow: number;
  readonly maxEpoch: number;
  readonly isCompacted: boolean;
  /** Undefined when recovery stopped short, and so cut the transaction indexes. */
  readonly history: { segments: readonly SegmentState[]; openFrom: ReadonlyMap<number, number> } | undefined;
}

const OPEN_FILES = 8;

const offsetCountOf = (head: Buffer): number => Batch.lastOffsetDelta(head, 0) + 1;

class SalvagePlanner {
  readonly #request: ScanRequest;
  readonly #known: LeaderEpochCache;
  readonly #markers: LostMarkers;
  /** By base offset. A hole is filled last, since later batches show which markers it held. */
  readonly #changes = new Map<number, (Edit | Hole)[]>();
  readonly #lost: LostRange[] = [];
  #restoredBatches = 0;
  #replayFrom: number;
  /** These three describe the segment that is being read. */
  #baseOffset = 0;
  #nextOffset = 0;
  #epoch = -1;
  /** The pieces since the last batch that was kept. */
  #dropped: { readonly first: Piece; end: number } | undefined;

  constructor(request: ScanRequest, markers: LostMarkers) {
    const { segments, damageOffset, lostStartOffset } = request;
    this.#request = request;
    this.#known = new LeaderEpochCache(request.epochs);
    this.#markers = markers;
    const startOffset = segments[0]?.baseOffset ?? 0;
    this.#replayFrom =
      segments.findLast(({ baseOffset }) => baseOffset <= damageOffset)?.baseOffset ?? startOffset;
    if (lostStartOffset !== undefined && lostStartOffset < startOffset)
      this.#lost.push({ firstOffset: lostStartOffset, lastOffset: startOffset - 1 });
  }

  run(files: FileSystem): SalvagePlan {
    for (const segment of this.#request.segments) {
      this.#baseOffset = this.#nextOffset = segment.baseOffset;
      withFile(files, offsetPath(this.#request.dir, segment.baseOffset, LOG), "read", (file) => {
        const size = Math.min(file.size(), segment.size);
        let piece: Piece | undefined;
        for (const next of piecesOf(file, size)) {
          if (piece !== undefined) this.#take(piece, next, segment);
          piece = next;
        }
        if (piece !== undefined) this.#take(piece, undefined, segment);
        this.#finishSegment(segment, size);
      });
    }
    this.#markers.finish();
    return this.#plan();
  }

  #take(piece: Piece, next: Piece | undefined, segment: ScannedSegment): void {
    const { head, position, size } = piece;
    const offset = piece.isBatch ? this.#verifiedOffset(head, next, segment) : undefined;
    if (offset === undefined) {
      this.#dropped ??= { first: piece, end: position };
      this.#dropped.end = position + size;
      return;
    }
    const epoch = this.#verifiedEpoch(head, offset, next);
    if (this.#dropped !== undefined) this.#addHole(this.#dropped.first.position, position, offset, epoch);
    if (
      piece.isRestored ||
      offset !== Batch.baseOffset(head, 0) ||
      epoch !== Batch.partitionLeaderEpoch(head, 0)
    ) {
      Batch.setBaseOffset(head, 0, offset);
      Batch.setPartitionLeaderEpoch(head, 0, epoch);
      this.#change({ position, size: head.length, bytes: new Uint8Array(head), isKeptAside: false });
      this.#restoredBatches++;
    }
    if (![epoch, -1].includes(this.#known.epochOf(offset)))
      this.#replayFrom = Math.min(this.#replayFrom, this.#baseOffset);
    this.#markers.onBatch(head);
    this.#nextOffset = offset + offsetCountOf(head);
    this.#epoch = epoch;
  }

  /** No CRC covers a batch's offset, so its neighbours must confirm it. Undefined when they cannot. */
  #verifiedOffset(head: Buffer, next: Piece | undefined, segment: ScannedSegment): number | undefined {
    const expected = this.#nextOffset;
    const stated = Batch.baseOffset(head, 0);
    const count = offsetCountOf(head);
    const limit = Math.min(segment.endOffset ?? Infinity, segment.baseOffset + MAX_RELATIVE + 1);
    if (count < 1 || expected + count > limit) return undefined;
    if (stated === expected) return stated;

    const following = next?.isBatch ? Batch.baseOffset(next.head, 0) : undefined;
    if (this.#dropped === undefined) {
      const end = next === undefined ? segment.endOffset : following;
      if (end === undefined ? !this.#request.isCompacted : end === expected + count) return expected;
    }
    const overlapsNext = following !== undefined && following >= expected && following < stated + count;
    return stated > expected && stated + count <= limit && !overlapsNext ? stated : undefined;
  }

  /** Nor does a CRC cover the leader epoch. Epochs never fall. */
  #verifiedEpoch(head: Buffer, offset: number, next: Piece | undefined): number {
    const { knownBelow, maxEpoch } = this.#request;
    const stated = Batch.partitionLeaderEpoch(head, 0);
    const following = next?.isBatch ? Batch.partitionLeaderEpoch(next.head, 0) : undefined;
    const known = offset < knownBelow ? this.#known.epochOf(offset) : -1;
    const isShared = stated === this.#epoch || stated === following;
    const ceiling =
      following !== undefined && following >= this.#epoch ? Math.min(following, maxEpoch) : maxEpoch;
    const isInOrder = stated >= this.#epoch && stated <= ceiling;
    if (isInOrder && (known === -1 || isShared)) return stated;
    return Math.max(
      known,
      this.#epoch === -1 && known === -1 ? Math.min(following ?? 0, maxEpoch) : this.#epoch,
    );
  }

  #finishSegment(segment: ScannedSegment, fileSize: number): void {
    const endOffset = segment.endOffset ?? Math.max(this.#statedEnd(), this.#request.minEndOffset);
    if (this.#dropped === undefined && endOffset <= this.#nextOffset) return;
    if (segment.endOffset === undefined && endOffset <= this.#nextOffset)
      this.#lost.push({ firstOffset: this.#nextOffset, lastOffset: -1 });
    this.#addHole(this.#dropped?.first.position ?? fileSize, segment.size, endOffset, this.#request.maxEpoch);
  }

  /** Where a damaged last batch says that it ends, if its header agrees with itself. */
  #statedEnd(): number {
    const head = this.#dropped?.first.head;
    const isConsistent =
      head !== undefined &&
      head.length >= Batch.HEADER_BYTES &&
      Batch.baseOffset(head, 0) === this.#nextOffset &&
      Batch.recordCount(head, 0) === offsetCountOf(head);
    return this.#nextOffset + (isConsistent ? Math.max(offsetCountOf(head), 0) : 0);
  }

  #addHole(position: number, end: number, endOffset: number, nextEpoch: number): void {
    const head = this.#dropped?.first.head;
    const size = end - position;
    const isOneBatch =
      head !== undefined && head.length >= Batch.HEADER_BYTES && Batch.size(head, 0) === size;
    const firstOffset = this.#nextOffset;
    const hole: Hole = {
      position,
      size,
      firstOffset,
      endOffset,
      epochs: [this.#epoch, nextEpoch],
      mayHoldMarker: !isOneBatch || size === MARKER_BYTES,
      markers: [],
    };
    this.#dropped = undefined;
    this.#change(hole);
    this.#markers.onHole(hole);
    if (endOffset <= firstOffset) return;
    const joined = this.#lost.at(-1)?.lastOffset === firstOffset - 1 ? this.#lost.pop() : undefined;
    this.#lost.push({ firstOffset: joined?.firstOffset ?? firstOffset, lastOffset: endOffset - 1 });
    this.#epoch = Math.min(Math.max(this.#epoch, this.#known.epochOf(endOffset - 1)), nextEpoch);
  }

  #change(change: Edit | Hole): void {
    const changes = this.#changes.get(this.#baseOffset) ?? [];
    this.#changes.set(this.#baseOffset, changes);
    changes.push(change);
    this.#replayFrom = Math.min(this.#replayFrom, this.#baseOffset);
  }

  #plan(): SalvagePlan {
    let setAsideBytes = 0;
    const editOf = (change: Edit | Hole): Edit => {
      if ("bytes" in change) return change;
      const { position, size } = change;
      setAsideBytes += size;
      return { position, size, bytes: new Uint8Array(fillHole(change, this.#known)), isKeptAside: true };
    };
    const edits = new Map([...this.#changes].map(([offset, changes]) => [offset, changes.map(editOf)]));
    return {
      report: {
        lost: this.#lost,
        setAsideBytes,
        restoredBatches: this.#restoredBatches,
        unsureTransactions: this.#markers.unsure,
      },
      edits,
      replayFrom: this.#replayFrom,
    };
  }
}

export const planSalvageJob: Job<ScanRequest, SalvagePlan> = {
  name: "planSalvage",
  async run({ files }, request) {
    const { history, dir } = request;
    const pool = new OpenFiles(files, OPEN_FILES);
    const segments = history?.segments.map((state) => Segment.restore(pool, dir, state)) ?? [];
    try {
      return new SalvagePlanner(request, new LostMarkers(history && { ...history, segments })).run(files);
    } finally {
      for (const segment of segments) segment.retire();
    }
  },
};
