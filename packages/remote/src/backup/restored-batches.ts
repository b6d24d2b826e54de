/** Turns a backup's batches into those of the restored log. Nothing here does I/O. */
import {
  Batch,
  batchPositions,
  buildBatch,
  buildEndTxnMarker,
  emptyBatch,
  filterBatch,
  readEndTxnMarker,
} from "@millrace/records";

/**
 * No cluster gives out an id from here on. Restored batches get such ids, or else a live producer's batch could be
 * taken for a retry of a restored one, and dropped.
 */
const FIRST_RESTORED_ID = 2 ** 52;

export interface RestoreRules {
  /** Everything below it is restored as it is. */
  readonly cutOffset: number;
  /** As in `PartitionCut`. No other transaction commits at or after the cut. */
  readonly committing: readonly number[];
  /** After the cut, the log ends at the first record that is stamped later than this. */
  readonly untilMs: number;
  /** For a restore that has no cut: every marker up to the time counts. */
  readonly trustsMarkers?: boolean;
}

export interface OpenTransaction {
  readonly producerId: number;
  readonly producerEpoch: number;
  readonly firstOffset: number;
}

export function restoredProducerId(producerId: number): number {
  return FIRST_RESTORED_ID + (producerId % FIRST_RESTORED_ID);
}

/** Takes one partition's batches in order. To resume, give them again from the cut or any earlier offset. */
export class RestoredBatches {
  /** Set once a record was too late. No later batch is wanted. */
  isPastTime = false;
  /** After the last batch that was kept, or 0. */
  endOffset = 0;
  readonly #rules: RestoreRules;
  /** By restored id: the committing producers whose marker has not come yet. */
  readonly #committing: Set<number>;

  constructor(rules: RestoreRules) {
    this.#rules = rules;
    this.#committing = new Set(rules.committing.map(restoredProducerId));
  }

  /** One buffer for each batch that is kept. It changes the given bytes. */
  convert(batches: Buffer): Buffer[] {
    const kept: Buffer[] = [];
    for (const at of batchPositions(batches)) {
      const whole = batches.subarray(at, at + Batch.size(batches, at));
      if (Batch.hasProducerId(whole, 0)) {
        Batch.setProducerId(whole, 0, restoredProducerId(Batch.producerId(whole, 0)));
        Batch.updateCrc(whole, 0);
      }
      const batch = Batch.lastOffset(whole, 0) < this.#rules.cutOffset ? whole : this.#afterCut(whole);
      if (batch !== undefined) {
        kept.push(batch);
        this.endOffset = Batch.nextOffset(batch, 0);
      }
      if (this.isPastTime) break;
    }
    return kept;
  }

  /** The markers that end the transactions which are still open, from an offset on. */
  markersFor(open: readonly OpenTransaction[], offset: number, nowMs: number): Buffer[] {
    return open.map(({ producerId, producerEpoch, firstOffset }, index) =>
      buildEndTxnMarker({
        producerId,
        producerEpoch,
        committed: firstOffset < this.#rules.cutOffset && this.#committing.has(producerId),
        coordinatorEpoch: 0,
        timestamp: nowMs,
        baseOffset: offset + index,
      }),
    );
  }

  #afterCut(batch: Buffer): Buffer | undefined {
    const { untilMs, trustsMarkers } = this.#rules;
    const marker = readEndTxnMarker(batch);
    if (Batch.maxTimestamp(batch, 0) > untilMs) {
      this.isPastTime = true;
      if (Batch.isControl(batch, 0)) return undefined;
      let isInTime = true;
      return filterBatch(batch, 0, (record) => {
        isInTime &&= record.timestamp <= untilMs;
        return isInTime;
      });
    }
    const producerId = Batch.producerId(batch, 0);
    // A decided transaction has no records after the cut, so any are the next one's, and its own marker came before.
    const wasDecided = this.#committing.delete(producerId);
    if (marker === undefined || wasDecided || !marker.committed || trustsMarkers) return batch;
    // The transaction's marker in another partition may be past the time, so it cannot count here.
    return buildEndTxnMarker({
      ...marker,
      committed: false,
      producerId,
      producerEpoch: Batch.producerEpoch(batch, 0),
      timestamp: Batch.maxTimestamp(batch, 0),
      baseOffset: Batch.baseOffset(batch, 0),
    });
  }
}

/** A batch with no records, which makes a log end at an offset whose records are gone. */
export function paddingUpTo(endOffset: number): Buffer {
  return emptyBatch(buildBatch([{ value: null }], { baseOffset: endOffset - 1 }), 0);
}
