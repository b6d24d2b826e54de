import type { Int64 } from "@millrace/protocol";
import { Batch, readEndTxnMarker } from "@millrace/records";
import type { ActiveProducer } from "../log/log.ts";
import type { AbortEntry } from "../segment/entries.ts";

export interface StoredBatch {
  readonly lastSequence: number;
  readonly lastOffset: number;
  readonly offsetDelta: number;
  readonly timestamp: Int64;
}

export interface Producer {
  epoch: number;
  coordinatorEpoch: number;
  lastTimestamp: Int64;
  /** -1 when it has no open transaction. */
  txnFirstOffset: number;
  /** Its last batches in this epoch, the oldest first. */
  batches: StoredBatch[];
  /** The unbroken run of sequences that have left `batches`, as if they were one batch. */
  earlier?: StoredBatch | undefined;
}

/** As many as a producer may have in flight on one connection. */
const REMEMBERED_BATCHES = 5;
export const SEQUENCE_MODULUS = 2 ** 31;
/** Sequences wrap, so one that is further back than this is taken to be ahead. */
const MAX_EARLIER_DELTA = SEQUENCE_MODULUS / 2;

/** How many steps lead from one sequence to the other. */
export function sequenceDistance(from: number, to: number): number {
  return (to - from + SEQUENCE_MODULUS) % SEQUENCE_MODULUS;
}

export function remember(producer: Producer, batch: StoredBatch): void {
  const oldest = producer.batches.push(batch) > REMEMBERED_BATCHES ? producer.batches.shift() : undefined;
  if (oldest === undefined) return;
  const { earlier } = producer;
  const count = oldest.offsetDelta + 1;
  producer.earlier =
    earlier !== undefined && sequenceDistance(earlier.lastSequence, oldest.lastSequence) === count
      ? { ...oldest, offsetDelta: Math.min(earlier.offsetDelta + count, MAX_EARLIER_DELTA) }
      : oldest;
}

/** What the batches of a log say about their producers. Leaders, followers and recovery all use `apply`. */
export class Producers {
  readonly byId: Map<number, Producer>;
  /** By first offset, rising: the offset of the marker, or Infinity while open. Kept until it is committed. */
  readonly #unstable = new Map<number, number>();
  #endAtLastExpiry = 0;

  constructor(byId = new Map<number, Producer>()) {
    this.byId = byId;
    const firstOffsets = [...byId.values()].map((producer) => producer.txnFirstOffset);
    for (const offset of firstOffsets.filter((each) => each >= 0).sort((a, b) => a - b)) {
      this.#unstable.set(offset, Infinity);
    }
  }

  /** Returns the transaction that the batch aborts, if any. */
  apply(bytes: Buffer, at: number): AbortEntry | undefined {
    if (!Batch.hasProducerId(bytes, at)) return undefined;
    const producer = this.#inEpoch(Batch.producerId(bytes, at), Batch.producerEpoch(bytes, at));
    producer.lastTimestamp = Batch.exactMaxTimestamp(bytes, at);
    if (Batch.isControl(bytes, at)) return this.#endTransaction(producer, bytes, at);

    remember(producer, {
      lastSequence: Batch.lastSequence(bytes, at),
      lastOffset: Batch.lastOffset(bytes, at),
      offsetDelta: Batch.lastOffsetDelta(bytes, at),
      timestamp: producer.lastTimestamp,
    });
    if (Batch.isTransactional(bytes, at) && producer.txnFirstOffset < 0) {
      producer.txnFirstOffset = Batch.baseOffset(bytes, at);
      this.#unstable.set(producer.txnFirstOffset, Infinity);
    }
    return undefined;
  }

  /** Forgets transactions whose markers are below the high watermark. */
  commitBelow(highWatermark: number): void {
    for (const [firstOffset, markerOffset] of this.#unstable) {
      if (markerOffset < highWatermark) this.#unstable.delete(firstOffset);
      else if (firstOffset >= highWatermark) return;
    }
  }

  get firstUnstableOffset(): number {
    return this.#unstable.size === 0 ? Infinity : (this.#unstable.keys().next().value ?? Infinity);
  }

  /**
   * A producer with an open transaction stays, so that its marker can end it. So does one that has written since
   * the last call: its timestamps may be old, as in a copy of another topic, and a retry may be on its way.
   */
  expire(idleSinceMs: number, endOffset: number): void {
    for (const [id, producer] of this.byId) {
      const isBusy =
        producer.txnFirstOffset >= 0 || (producer.batches.at(-1)?.lastOffset ?? -1) >= this.#endAtLastExpiry;
      if (!isBusy && producer.lastTimestamp <= idleSinceMs) this.byId.delete(id);
    }
    this.#endAtLastExpiry = endOffset;
  }

  describe(): ActiveProducer[] {
    return [...this.byId].map(([producerId, producer]) => ({
      producerId,
      producerEpoch: producer.epoch,
      lastSequence: producer.batches.at(-1)?.lastSequence ?? -1,
      lastTimestamp: producer.lastTimestamp,
      coordinatorEpoch: producer.coordinatorEpoch,
      currentTxnStartOffset: producer.txnFirstOffset,
    }));
  }

  #inEpoch(id: number, epoch: number): Producer {
    let producer = this.byId.get(id);
    if (producer === undefined) {
      producer = { epoch, coordinatorEpoch: -1, lastTimestamp: -1, txnFirstOffset: -1, batches: [] };
      this.byId.set(id, producer);
    } else if (producer.epoch !== epoch) {
      producer.epoch = epoch;
      producer.batches = [];
      producer.earlier = undefined;
    }
    return producer;
  }

  #endTransaction(producer: Producer, bytes: Buffer, at: number): AbortEntry | undefined {
    const marker = readEndTxnMarker(bytes, at);
    if (marker === undefined) return undefined;
    producer.coordinatorEpoch = marker.coordinatorEpoch;
    const firstOffset = producer.txnFirstOffset;
    if (firstOffset < 0) return undefined;

    const lastOffset = Batch.lastOffset(bytes, at);
    producer.txnFirstOffset = -1;
    this.#unstable.set(firstOffset, lastOffset);
    if (marker.committed) return undefined;
    const lastStableOffset = this.#firstOpenOffset() ?? lastOffset + 1;
    return { producerId: Batch.producerId(bytes, at), firstOffset, lastOffset, lastStableOffset };
  }

  #firstOpenOffset(): number | undefined {
    for (const [firstOffset, markerOffset] of this.#unstable)
      if (markerOffset === Infinity) return firstOffset;
    return undefined;
  }
}
