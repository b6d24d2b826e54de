import { Batch, filterBatch, type RecordCursor } from "@millrace/records";
import type { AbortEntry } from "../segment/entries.ts";
import type { AbortedRanges } from "./aborted-ranges.ts";
import type { OffsetMap } from "./offset-map.ts";

export interface FilterRules {
  readonly nowMs: number;
  readonly deleteRetentionMs: number;
  /** While true, no tombstone and no transaction marker is removed. */
  readonly holdsTombstones: boolean;
  /** By active producer: the last offset of its last batch in this epoch, if it has one. */
  readonly lastOffsets: ReadonlyMap<number, number>;
  /** By active producer that has only a marker in this epoch: the epoch. */
  readonly markerEpochs: ReadonlyMap<number, number>;
}

export interface FilterResult {
  /** Undefined when nothing of the batch stays. */
  readonly batch: Buffer | undefined;
  /** The entry that the new transaction index needs for it. */
  readonly abort: AbortEntry | undefined;
}

/** Decides what stays of each batch of a log, from its start and in order. */
export class BatchFilter {
  /** The earliest time at which something that stays may go. */
  nextHorizonMs = Infinity;
  /** The offset after the last tombstone or marker that has expired, or 0. */
  purgedOffset = 0;
  readonly #rules: FilterRules;
  readonly #keys: OffsetMap;
  readonly #mappedBelow: number;
  readonly #aborted: AbortedRanges;
  /** Producers with data since their last marker. A marker outlives its data, or the data would hang open. */
  readonly #withData = new Set<number>();

  constructor(rules: FilterRules, keys: OffsetMap, mappedBelow: number, aborted: AbortedRanges) {
    this.#rules = rules;
    this.#keys = keys;
    this.#mappedBelow = mappedBelow;
    this.#aborted = aborted;
  }

  /** `isLast` keeps at least the header, so that a segment still ends where the next begins. */
  filter(bytes: Buffer, at: number, isLast: boolean): FilterResult {
    const aborted = this.#aborted.of(bytes, at);
    const isMarker = Batch.isControl(bytes, at);
    const producerId = Batch.producerId(bytes, at);
    const closesData = isMarker && this.#withData.delete(producerId);
    if (!isMarker && Batch.isTransactional(bytes, at)) this.#withData.add(producerId);
    const abort = closesData ? aborted : undefined;
    if (closesData || Batch.baseOffset(bytes, at) >= this.#mappedBelow) {
      return { batch: bytes.subarray(at, at + Batch.size(bytes, at)), abort };
    }

    const { nowMs, deleteRetentionMs, holdsTombstones, lastOffsets, markerEpochs } = this.#rules;
    const lastOffset = Batch.lastOffset(bytes, at);
    const isMapped = lastOffset < this.#mappedBelow;
    const isPastHorizon =
      isMapped && !holdsTombstones && (Batch.deleteHorizonMs(bytes, at) ?? Infinity) <= nowMs;
    const holdsProducerState = isMarker
      ? markerEpochs.get(producerId) === Batch.producerEpoch(bytes, at)
      : lastOffsets.get(producerId) === lastOffset;
    const keepEmpty = isLast || holdsProducerState;
    // A tombstone's time starts only once the values that it hides are gone.
    const deleteHorizonMs = isMapped
      ? Math.min(nowMs + deleteRetentionMs, Number.MAX_SAFE_INTEGER)
      : undefined;
    let expires = false;
    const keeps = (record: RecordCursor): boolean => {
      const isTransient = isMarker || record.valueLength < 0;
      const stays = !(isTransient && isPastHorizon) && (isMarker || (!aborted && this.#isLatest(record)));
      expires ||= stays && isTransient;
      if (isTransient && isPastHorizon) this.purgedOffset = record.offset + 1;
      return stays;
    };
    const batch = filterBatch(bytes, at, keeps, { keepEmpty, deleteHorizonMs });
    if (batch !== undefined && expires) {
      this.nextHorizonMs = Math.min(this.nextHorizonMs, Batch.deleteHorizonMs(batch, 0) ?? Infinity);
    }
    return { batch, abort };
  }

  /** A record with no key dates from before the topic was compacted, and goes as it does in Kafka. */
  #isLatest(record: RecordCursor): boolean {
    if (record.offset >= this.#mappedBelow) return true;
    return (
      record.keyLength >= 0 &&
      record.offset >= this.#keys.get(record.bytes, record.keyStart, record.keyLength)
    );
  }
}
