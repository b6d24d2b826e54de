import type { LogPosition } from "../segment/lookup.ts";

const MAX_BOUNDARIES = 512;

/**
 * The boundaries of the batches just appended to the active segment. Followers and tailing consumers
 * are served from these with no index lookup, and their bytes are still dirty pages, and so in memory.
 */
export class RecentBatches {
  #offsets: number[] = [];
  #positions: number[] = [];
  #countAtLastAging = 0;

  /** Call before the segment tracks the batch. */
  add(startOffset: number, startPosition: number, endOffset: number, endPosition: number): void {
    if (this.#offsets.length === 0) {
      // A push would reserve room for many more, which most logs of a large broker never need.
      this.#offsets = [startOffset, endOffset];
      this.#positions = [startPosition, endPosition];
      return;
    }
    if (this.#offsets.length === MAX_BOUNDARIES) this.#drop(MAX_BOUNDARIES / 2);
    this.#offsets.push(endOffset);
    this.#positions.push(endPosition);
  }

  /** Forgets what was already here at the last call. */
  age(): void {
    if (this.#offsets.length === this.#countAtLastAging) this.clear();
    else if (this.#countAtLastAging > 0) this.#drop(this.#countAtLastAging - 1);
    this.#countAtLastAging = this.#offsets.length;
  }

  clear(): void {
    if (this.#offsets.length === 0) return;
    this.#offsets = [];
    this.#positions = [];
    this.#countAtLastAging = 0;
  }

  /** The last boundary that passes neither limit, or -1. */
  indexWithin(offset: number, position = Infinity): number {
    let low = -1;
    let high = this.#offsets.length;
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if ((this.#offsets[middle] ?? 0) <= offset && (this.#positions[middle] ?? 0) <= position) low = middle;
      else high = middle;
    }
    return low;
  }

  at(index: number): LogPosition {
    return { offset: this.#offsets[index] ?? Infinity, position: this.#positions[index] ?? Infinity };
  }

  #drop(count: number): void {
    this.#offsets.splice(0, count);
    this.#positions.splice(0, count);
    this.#countAtLastAging = Math.max(this.#countAtLastAging - count, 0);
  }
}
