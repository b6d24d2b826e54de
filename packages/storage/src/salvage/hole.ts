import { Batch, buildBatch, buildEndTxnMarker, emptyBatch, type MarkerOptions } from "@millrace/records";
import type { LeaderEpochCache } from "../layout/leader-epochs.ts";

/** Offsets whose batches are gone, and the bytes that lie in their place. */
export interface Hole {
  readonly position: number;
  readonly size: number;
  readonly firstOffset: number;
  /** The offset after its last. */
  readonly endOffset: number;
  /** The leader epochs of the batches on either side. */
  readonly epochs: readonly [number, number];
  /** False when its bytes are evidently one batch of records. */
  readonly mayHoldMarker: boolean;
  /** Markers that were lost in it. One with no `baseOffset` may go anywhere. */
  readonly markers: MarkerOptions[];
}

/**
 * The batches that fill a hole: its markers, and empty ones at its last offset and wherever an epoch
 * starts. Each has one offset, so that a follower whose log ends inside the hole can go on from there.
 */
export function fillHole(hole: Hole, known: LeaderEpochCache): Buffer {
  const { firstOffset, endOffset, markers } = hole;
  const [minEpoch, maxEpoch] = hole.epochs;
  const batches = new Map<number, Buffer>();
  for (const marker of markers)
    if (marker.baseOffset !== undefined) batches.set(marker.baseOffset, buildEndTxnMarker(marker));
  let free = firstOffset;
  for (const marker of markers.filter(({ baseOffset }) => baseOffset === undefined)) {
    while (batches.has(free)) free++;
    batches.set(free, buildEndTxnMarker(marker));
  }
  const empty = buildBatch([{ value: null }], { timestamp: -1 });
  for (const offset of [...known.entries.map(({ startOffset }) => startOffset), endOffset - 1])
    if (offset >= firstOffset && offset < endOffset && !batches.has(offset))
      batches.set(offset, emptyBatch(empty, 0));

  const sorted = [...batches].sort(([a], [b]) => a - b);
  for (const [offset, batch] of sorted) {
    Batch.setBaseOffset(batch, 0, offset);
    Batch.setPartitionLeaderEpoch(batch, 0, Math.min(Math.max(known.epochOf(offset), minEpoch, 0), maxEpoch));
  }
  return Buffer.concat(sorted.map(([, batch]) => batch));
}
