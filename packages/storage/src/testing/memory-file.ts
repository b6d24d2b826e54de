import type { Random } from "@millrace/runtime";

/** The contents of one file: what a reader sees, and what a power cut would leave. */
export class MemoryFile {
  size = 0;
  modifiedMs = 0;
  /** The next sync reports it. As in Linux, it is forgotten while nobody has the file open. */
  #hasWriteError = false;
  readonly #handles = new Set<() => boolean>();
  #bytes: Buffer = Buffer.alloc(0);
  /** As of the last sync. It shares memory with `#bytes` until one of its bytes is overwritten. */
  #synced: Buffer = this.#bytes;
  #isShared = true;

  get contents(): Buffer {
    return this.#bytes.subarray(0, this.size);
  }

  /** `isAlive` says whether the process that opened it still runs. Returns a function to close it. */
  open(isAlive: () => boolean): () => void {
    this.#forgetIfClosed();
    this.#handles.add(isAlive);
    return () => void this.#handles.delete(isAlive);
  }

  failWriteBack(staysCached: boolean): void {
    if (this.#synced.length >= this.size) return;
    if (!staysCached) this.#bytes.fill(0, this.#synced.length, this.size);
    this.#hasWriteError = true;
  }

  takeWriteError(): boolean {
    this.#forgetIfClosed();
    const hadError = this.#hasWriteError;
    this.#hasWriteError = false;
    return hadError;
  }

  write(bytes: Buffer, position: number): void {
    this.#protect(position);
    if (position + bytes.length > this.size) this.resize(position + bytes.length);
    bytes.copy(this.#bytes, position);
  }

  resize(size: number): void {
    this.#protect(Math.min(size, this.size));
    if (size > this.#bytes.length) {
      const grown = Buffer.alloc(Math.max(size, 2 * this.#bytes.length));
      this.contents.copy(grown);
      this.#bytes = grown;
      this.#isShared = false;
    }
    if (size < this.size) this.#bytes.fill(0, size, this.size);
    this.size = size;
  }

  /** Covers no more than the file held when the sync began, and undoes none that began later and ended sooner. */
  sync(upTo = this.size): void {
    this.#synced = this.#bytes.subarray(0, Math.min(Math.max(upTo, this.#unchangedBytes), this.size));
    this.#isShared = true;
  }

  /** Decay reaches the device's copy too. */
  flipBit(bit: number): void {
    const at = Math.floor(bit / 8);
    for (const copy of this.#isShared ? [this.#bytes] : [this.#bytes, this.#synced]) {
      if (at < copy.length) copy.writeUInt8(copy.readUInt8(at) ^ (1 << (bit % 8)), at);
    }
  }

  /** Keeps none, all or a first part of what changed since the last sync, sometimes with a hole in it. */
  crash(random: Random): void {
    const same = this.#unchangedBytes;
    if (same === this.size && same === this.#synced.length) return;
    const within = (): number => same + Math.floor(random.fraction() * (this.size - same));
    const outcome = random.fraction();
    if (outcome < 0.3) this.#bytes = Buffer.from(this.#synced);
    else if (outcome < 0.6) this.#bytes = Buffer.from(this.contents.subarray(0, within()));
    else this.#bytes = Buffer.from(this.contents);
    if (outcome >= 0.8) {
      const hole = within();
      this.#bytes.fill(0, hole, Math.min(hole + 512, this.size));
    }
    this.size = this.#bytes.length;
    this.sync();
  }

  /** How much of the file's start is as it was at the last sync. */
  get #unchangedBytes(): number {
    return this.#isShared ? this.#synced.length : commonPrefix(this.#synced, this.contents);
  }

  #forgetIfClosed(): void {
    for (const isAlive of this.#handles) if (!isAlive()) this.#handles.delete(isAlive);
    if (this.#handles.size === 0) this.#hasWriteError = false;
  }

  #protect(position: number): void {
    if (!this.#isShared || position >= this.#synced.length) return;
    this.#synced = Buffer.from(this.#synced);
    this.#isShared = false;
  }
}

function commonPrefix(a: Buffer, b: Buffer): number {
  const length = Math.min(a.length, b.length);
  let same = 0;
  while (same < length && a[same] === b[same]) same++;
  return same;
}
