import { DeliveryState, type StateBatch } from "@millrace/rpc";

/** A record's state only ever moves up this order: more deliveries, then archiving, then finished. */
function rankOf({ deliveryState, deliveryCount }: StateBatch): number {
  if (deliveryState === DeliveryState.ACKNOWLEDGED) return Infinity;
  return deliveryState === DeliveryState.ARCHIVING ? 2 ** 16 + deliveryCount : deliveryCount;
}

function isSameRange(a: StateBatch, b: StateBatch): boolean {
  return a.firstOffset === b.firstOffset && a.lastOffset === b.lastOffset && rankOf(a) === rankOf(b);
}

/**
 * A share partition's start offset, and what is known of the records after it. Merging keeps the higher state of each
 * offset, so the same changes give the same result in any order and however often they are repeated.
 */
export class StateBatches {
  /** Everything below it is finished, and no finished range begins at it. */
  startOffset = 0;
  /** The finished records from `startOffset` on. */
  finishedCount = 0;
  /** In order, apart from each other, and joined where neighbours are alike. */
  readonly #ranges: StateBatch[] = [];

  get all(): readonly StateBatch[] {
    return this.#ranges;
  }

  /** The offset after the last that anything is known of. */
  get endOffset(): number {
    return (this.#ranges.at(-1)?.lastOffset ?? this.startOffset - 1) + 1;
  }

  /** Of the first range that ends at or after the offset. */
  indexFrom(offset: number): number {
    let low = 0;
    for (let high = this.#ranges.length; low < high; ) {
      const middle = (low + high) >>> 1;
      if ((this.#ranges[middle]?.lastOffset ?? 0) < offset) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  beginningIn(fromOffset: number, endOffset: number): StateBatch[] {
    return this.#ranges
      .slice(this.indexFrom(fromOffset), this.indexFrom(endOffset) + 1)
      .filter(({ firstOffset }) => firstOffset >= fromOffset && firstOffset < endOffset);
  }

  /** `onChange` is called with the first offset of each range that came or went. */
  merge(startOffset: number, batches: readonly StateBatch[], onChange?: (firstOffset: number) => void): void {
    if (startOffset > this.startOffset) {
      const finished = { deliveryState: DeliveryState.ACKNOWLEDGED, deliveryCount: 0 };
      this.#mergeOne({ firstOffset: this.startOffset, lastOffset: startOffset - 1, ...finished }, onChange);
    }
    for (const batch of batches) this.#mergeOne(batch, onChange);
    const [first] = this.#ranges;
    if (first?.firstOffset !== this.startOffset || rankOf(first) !== Infinity) return;
    this.#ranges.shift();
    this.#count(first, -1);
    this.startOffset = first.lastOffset + 1;
    onChange?.(first.firstOffset);
  }

  #mergeOne(batch: StateBatch, onChange: ((firstOffset: number) => void) | undefined): void {
    const { lastOffset } = batch;
    let next = Math.max(batch.firstOffset, this.startOffset);
    if (next > lastOffset) return;
    // The neighbours that it touches are included, so that they can be joined.
    const from = this.indexFrom(next - 1);
    let to = this.indexFrom(lastOffset + 1);
    if ((this.#ranges[to]?.firstOffset ?? Infinity) <= lastOffset + 1) to++;
    const old = this.#ranges.slice(from, to);
    const merged: StateBatch[] = [];
    const put = (first: number, last: number, source: StateBatch): void => {
      if (first > last) return;
      const previous = merged.at(-1);
      const joins = previous?.lastOffset === first - 1 && rankOf(previous) === rankOf(source);
      if (joins) merged.pop();
      const { deliveryState, deliveryCount } = source;
      merged.push({
        firstOffset: joins ? previous.firstOffset : first,
        lastOffset: last,
        deliveryState,
        deliveryCount,
      });
    };
    for (const range of old) {
      const overlapFirst = Math.max(range.firstOffset, next);
      const overlapLast = Math.min(range.lastOffset, lastOffset);
      put(next, Math.min(range.firstOffset - 1, lastOffset), batch);
      put(range.firstOffset, Math.min(range.lastOffset, next - 1), range);
      put(overlapFirst, overlapLast, rankOf(batch) > rankOf(range) ? batch : range);
      put(Math.max(range.firstOffset, lastOffset + 1), range.lastOffset, range);
      next = Math.max(next, range.lastOffset + 1);
    }
    put(next, lastOffset, batch);
    if (merged.length === old.length && merged.every((range, i) => isSameRange(range, old[i] ?? batch)))
      return;

    for (const range of old) this.#count(range, -1);
    for (const range of merged) this.#count(range, 1);
    for (const range of [...old, ...merged]) onChange?.(range.firstOffset);
    if (merged.length < 1000) {
      this.#ranges.splice(from, old.length, ...merged);
      return;
    }
    const after = this.#ranges.splice(from).slice(old.length);
    for (const range of [...merged, ...after]) this.#ranges.push(range);
  }

  #count(range: StateBatch, sign: 1 | -1): void {
    if (rankOf(range) === Infinity) this.finishedCount += sign * (range.lastOffset - range.firstOffset + 1);
  }
}
