const MIN_CAPACITY = 16;

/** A min-heap of offsets, each under a number that orders it. An entry takes 16 bytes and no object. */
export class OffsetHeap {
  size = 0;
  /** Keys and offsets in turn. */
  #entries = new Float64Array(2 * MIN_CAPACITY);

  /** Infinity when it is empty. */
  get firstKey(): number {
    return this.size === 0 ? Infinity : this.#keyAt(0);
  }

  push(key: number, offset: number): void {
    if (2 * this.size === this.#entries.length) this.#resize();
    let at = this.size++;
    for (let parent = (at - 1) >> 1; at > 0 && this.#keyAt(parent) > key; parent = (at - 1) >> 1) {
      this.#set(at, this.#keyAt(parent), this.#offsetAt(parent));
      at = parent;
    }
    this.#set(at, key, offset);
  }

  /** It must not be empty. */
  pop(): number {
    const first = this.#offsetAt(0);
    const last = --this.size;
    const key = this.#keyAt(last);
    let at = 0;
    for (let child = 1; child < last; child = 2 * at + 1) {
      if (child + 1 < last && this.#keyAt(child + 1) < this.#keyAt(child)) child++;
      if (this.#keyAt(child) >= key) break;
      this.#set(at, this.#keyAt(child), this.#offsetAt(child));
      at = child;
    }
    this.#set(at, key, this.#offsetAt(last));
    if (this.#entries.length > 16 * Math.max(this.size, 1024)) this.#resize();
    return first;
  }

  removeOffsetsBelow(lowest: number): void {
    const count = this.size;
    this.size = 0;
    // A push writes no further than the entry that has just been read.
    for (let at = 0; at < count; at++) {
      if (this.#offsetAt(at) >= lowest) this.push(this.#keyAt(at), this.#offsetAt(at));
    }
  }

  #keyAt(at: number): number {
    return this.#entries[2 * at] ?? 0;
  }

  #offsetAt(at: number): number {
    return this.#entries[2 * at + 1] ?? 0;
  }

  #set(at: number, key: number, offset: number): void {
    this.#entries[2 * at] = key;
    this.#entries[2 * at + 1] = offset;
  }

  #resize(): void {
    const entries = new Float64Array(2 * Math.max(Math.ceil(1.5 * this.size), MIN_CAPACITY));
    entries.set(this.#entries.subarray(0, 2 * this.size));
    this.#entries = entries;
  }
}
