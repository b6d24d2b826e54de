/** Producers and leaders are held back while this much waits for one folder. */
const RING_BYTES = 16 * 1024 * 1024;
/** Past this, appends are refused. */
const MAX_BYTES = 256 * 1024 * 1024;
/** About what a waiting append holds besides its batches. */
const OVERHEAD_BYTES = 1024;

export interface HeldBatches {
  readonly bytes: Buffer;
  release(): void;
}

/** Holds copies of the batches that wait for one folder's disk, in memory that its writer thread shares. */
export class AppendBuffer {
  #heldBytes = 0;
  readonly #ring: Buffer;
  /** The copies in the ring, the oldest first. */
  readonly #inRing = new Set<{ readonly start: number }>();
  #end = 0;

  constructor(ringBytes = RING_BYTES) {
    this.#ring = Buffer.from(new SharedArrayBuffer(ringBytes));
  }

  get heldBytes(): number {
    return this.#heldBytes;
  }

  get isBacklogged(): boolean {
    return this.#heldBytes >= this.#ring.length;
  }

  /** Undefined at the limit. A copy that the ring has no room for is copied once more on its way to the thread. */
  hold(batches: Buffer): HeldBatches | undefined {
    if (this.#heldBytes >= MAX_BYTES) return undefined;
    const { length } = batches;
    const entry = { start: length === 0 ? -1 : this.#findRoom(length) };
    if (entry.start >= 0) {
      this.#inRing.add(entry);
      this.#end = entry.start + batches.copy(this.#ring, entry.start);
    }
    this.#heldBytes += length + OVERHEAD_BYTES;
    return {
      bytes: entry.start >= 0 ? this.#ring.subarray(entry.start, this.#end) : Buffer.from(batches),
      release: () => {
        this.#inRing.delete(entry);
        this.#heldBytes -= length + OVERHEAD_BYTES;
      },
    };
  }

  /** Goes back to the front early, so that a quick disk touches few of the ring's pages. -1 if none. */
  #findRoom(length: number): number {
    const [oldest] = this.#inRing;
    if (oldest === undefined) return length <= this.#ring.length ? 0 : -1;
    const hasWrapped = this.#end <= oldest.start;
    if (hasWrapped) return this.#end + length <= oldest.start ? this.#end : -1;
    if (length <= oldest.start && oldest.start >= this.#ring.length / 4) return 0;
    return this.#end + length <= this.#ring.length ? this.#end : -1;
  }
}
