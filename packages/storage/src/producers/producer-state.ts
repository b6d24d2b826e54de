import type { Int64 } from "@millrace/protocol";
import { Batch, readEndTxnMarker } from "@millrace/records";
import type { ActiveProducer } from "../log.ts";
import type { AbortEntry } from "../segment/entries.ts";
import { MAX_PRODUCERS } from "./limits.ts";

export interface BatchMetadata {
  readonly lastSequence: number;
  readonly lastOffset: number;
  readonly offsetDelta: number;
  readonly timestamp: Int64;
}

export interface ProducerState {
  epoch: number;
  coordinatorEpoch: number;
  lastTimestamp: Int64;
  /** -1 when it has no open transaction. */
  txnFirstOffset: number;
  /** Its last batches in this epoch, the oldest first. */
  batches: BatchMetadata[];
  /** The unbroken run of sequences that have left `batches`, as if they were one batch. */
  earlier?: BatchMetadata | undefined;
  /** How many freezes came before this object was made. After a later one it is shared, and must not change. */
  readonly freezeCount?: number;
}

/** The producers as they were at one moment. */
export interface ProducersCopy {
  readonly ids: readonly number[];
  /** In the order of `ids`. */
  readonly states: readonly Readonly<ProducerState>[];
}

/**
 * A replay reads hours of producers in seconds, and keeps only this many of the latest. That is more than a
 * leader accepts at once, so none of the others can still be retrying.
 */
const KEPT_IN_REPLAY = 1.5 * MAX_PRODUCERS;
/** An eviction looks at every producer, so it makes room for many. */
const EVICTED_AT_ONCE = MAX_PRODUCERS / 4;

/** As many as a producer may have in flight on one connection. */
const RETAINED_BATCHES = 5;
export const SEQUENCE_MODULUS = 2 ** 31;
/** Sequences wrap, so one that is further back than this is taken to be ahead. */
const MAX_EARLIER_DELTA = SEQUENCE_MODULUS / 2;

/** How many steps lead from one sequence to the other. */
export function sequenceDistance(from: number, to: number): number {
  return (to - from + SEQUENCE_MODULUS) % SEQUENCE_MODULUS;
}

function lastOffsetOf({ batches }: ProducerState): number {
  return batches.at(-1)?.lastOffset ?? -1;
}

export function addBatch(producer: ProducerState, batch: BatchMetadata): void {
  const oldest = producer.batches.push(batch) > RETAINED_BATCHES ? producer.batches.shift() : undefined;
  if (oldest === undefined) return;
  const { earlier } = producer;
  const count = oldest.offsetDelta + 1;
  producer.earlier =
    earlier !== undefined && sequenceDistance(earlier.lastSequence, oldest.lastSequence) === count
      ? { ...oldest, offsetDelta: Math.min(earlier.offsetDelta + count, MAX_EARLIER_DELTA) }
      : oldest;
}

/** What the batches of a log say about their producers. Leaders, followers and recovery all use `apply`. */
export class ProducerStateManager {
  readonly byId: Map<number, ProducerState>;
  /** By first offset, rising: the offset of the marker, or Infinity while open. Kept until it is committed. */
  #unstable: Map<number, number> | undefined;
  #endAtLastExpiry = 0;
  /** A producer whose batches are all below it has written nothing for a whole expiry interval. */
  #idleBelowOffset = 0;
  /** Those that were loaded count against no limit until it is known which of them are idle. */
  #loadedCount: number;
  #expiryCount = 0;
  #freezeCount = 0;
  #evictAtCount = KEPT_IN_REPLAY + EVICTED_AT_ONCE;

  constructor(byId = new Map<number, ProducerState>()) {
    this.byId = byId;
    this.#loadedCount = byId.size;
    const firstOffsets = [...byId.values()].map((producer) => producer.txnFirstOffset);
    for (const offset of firstOffsets.filter((each) => each >= 0).sort((a, b) => a - b)) {
      this.#setUnstable(offset, Infinity);
    }
  }

  /** Returns the transaction that the batch aborts, if any. */
  apply(bytes: Buffer, at: number): AbortEntry | undefined {
    if (!Batch.hasProducerId(bytes, at)) return undefined;
    const producer = this.#inEpoch(Batch.producerId(bytes, at), Batch.producerEpoch(bytes, at));
    producer.lastTimestamp = Batch.exactMaxTimestamp(bytes, at);
    if (Batch.isControl(bytes, at)) return this.#endTransaction(producer, bytes, at);

    addBatch(producer, {
      lastSequence: Batch.lastSequence(bytes, at),
      lastOffset: Batch.lastOffset(bytes, at),
      offsetDelta: Batch.lastOffsetDelta(bytes, at),
      timestamp: producer.lastTimestamp,
    });
    if (Batch.isTransactional(bytes, at) && producer.txnFirstOffset < 0) {
      producer.txnFirstOffset = Batch.baseOffset(bytes, at);
      this.#setUnstable(producer.txnFirstOffset, Infinity);
    }
    return undefined;
  }

  /** Forgets transactions whose markers are below the high watermark. */
  commitBelow(highWatermark: number): void {
    for (const [firstOffset, markerOffset] of this.#unstable ?? []) {
      if (markerOffset < highWatermark) this.#unstable?.delete(firstOffset);
      else if (firstOffset >= highWatermark) return;
    }
  }

  get firstUnstableOffset(): number {
    return this.#unstable?.size ? (this.#unstable.keys().next().value ?? Infinity) : Infinity;
  }

  /**
   * A producer with an open transaction stays, so that its marker can end it. So does one that has written since
   * the last call: its timestamps may be old, as in a copy of another topic, and a retry may be on its way.
   */
  expire(idleSinceMs: number, endOffset: number): void {
    for (const [id, producer] of this.byId) {
      const isBusy = producer.txnFirstOffset >= 0 || lastOffsetOf(producer) >= this.#endAtLastExpiry;
      if (!isBusy && producer.lastTimestamp <= idleSinceMs) this.byId.delete(id);
    }
    this.#idleBelowOffset = this.#endAtLastExpiry;
    this.#endAtLastExpiry = endOffset;
    if (++this.#expiryCount > 1) this.#loadedCount = 0;
  }

  /** How many count against the limits. */
  get count(): number {
    return Math.max(this.byId.size - this.#loadedCount, 0);
  }

  /** Forgets idle producers until `count` are left. Returns how many went. */
  evictIdle(count: number): number {
    return this.evict(count, this.#idleBelowOffset);
  }

  /** Forgets those that wrote longest ago, but none with an open transaction. Returns how many went. */
  evict(count: number, belowOffset = Infinity): number {
    const excess = this.count - count;
    if (excess <= 0) return 0;
    const ids: number[] = [];
    const offsets: number[] = [];
    for (const [id, producer] of this.byId) {
      if (producer.txnFirstOffset >= 0 || lastOffsetOf(producer) >= belowOffset) continue;
      ids.push(id);
      offsets.push(lastOffsetOf(producer));
    }
    const highest = Float64Array.from(offsets).sort()[excess - 1] ?? Infinity;
    const evicted = ids.filter((_, i) => (offsets[i] ?? -1) <= highest).slice(0, excess);
    for (const id of evicted) this.byId.delete(id);
    return evicted.length;
  }

  /** Copies only references. A producer's state is copied when it next changes. */
  freeze(): ProducersCopy {
    this.#freezeCount++;
    return { ids: [...this.byId.keys()], states: [...this.byId.values()] };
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

  #writable(id: number, epoch: number): ProducerState {
    const known = this.byId.get(id);
    if (known?.freezeCount === this.#freezeCount) return known;
    if (known === undefined && this.count >= this.#evictAtCount) {
      this.evict(KEPT_IN_REPLAY);
      this.#evictAtCount = this.count + EVICTED_AT_ONCE;
    }
    const producer: ProducerState = {
      epoch: known?.epoch ?? epoch,
      coordinatorEpoch: known?.coordinatorEpoch ?? -1,
      lastTimestamp: known?.lastTimestamp ?? -1,
      txnFirstOffset: known?.txnFirstOffset ?? -1,
      batches: known?.batches.slice() ?? [],
      earlier: known?.earlier,
      freezeCount: this.#freezeCount,
    };
    this.byId.set(id, producer);
    return producer;
  }

  #inEpoch(id: number, epoch: number): ProducerState {
    const producer = this.#writable(id, epoch);
    if (producer.epoch !== epoch) {
      producer.epoch = epoch;
      producer.batches = [];
      producer.earlier = undefined;
    }
    return producer;
  }

  #endTransaction(producer: ProducerState, bytes: Buffer, at: number): AbortEntry | undefined {
    const marker = readEndTxnMarker(bytes, at);
    if (marker === undefined) return undefined;
    producer.coordinatorEpoch = marker.coordinatorEpoch;
    const firstOffset = producer.txnFirstOffset;
    if (firstOffset < 0) return undefined;

    const lastOffset = Batch.lastOffset(bytes, at);
    producer.txnFirstOffset = -1;
    this.#setUnstable(firstOffset, lastOffset);
    if (marker.committed) return undefined;
    const lastStableOffset = this.#firstOpenOffset() ?? lastOffset + 1;
    return { producerId: Batch.producerId(bytes, at), firstOffset, lastOffset, lastStableOffset };
  }

  #setUnstable(firstOffset: number, markerOffset: number): void {
    this.#unstable ??= new Map();
    this.#unstable.set(firstOffset, markerOffset);
  }

  #firstOpenOffset(): number | undefined {
    for (const [firstOffset, markerOffset] of this.#unstable ?? [])
      if (markerOffset === Infinity) return firstOffset;
    return undefined;
  }
}
