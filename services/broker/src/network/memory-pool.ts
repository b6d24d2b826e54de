const SMALLEST_BYTES = 4096;
const LARGEST_POOLED_BYTES = 4 * 1024 * 1024;
const MAX_IDLE_BYTES = 32 * 1024 * 1024;

function sizeClass(bytes: number): number {
  return 32 - Math.clz32(Math.max(bytes, SMALLEST_BYTES) - 1);
}

/**
 * The memory that all connections hold between them, and the buffers that they reuse.
 * The limit is soft: allocating never fails, and connections stop reading while it is exceeded.
 */
export class MemoryPool {
  readonly #limitBytes: number;
  readonly #idle = new Map<number, Buffer[]>();
  readonly #waiters = new Set<() => void>();
  #idleBytes = 0;
  #usedBytes = 0;
  /** One request may always grow, or half-read requests could wait on each other for ever. */
  #overLimitReader: object | undefined;

  constructor(limitBytes: number) {
    this.#limitBytes = limitBytes;
  }

  get usedBytes(): number {
    return this.#usedBytes;
  }

  /** Negative while there is room. */
  get excessBytes(): number {
    return this.#usedBytes - this.#limitBytes;
  }

  get isExhausted(): boolean {
    return this.#usedBytes >= this.#limitBytes;
  }

  /** A buffer of at least this size, holding old bytes. */
  allocate(bytes: number): Buffer {
    const buffer = bytes > LARGEST_POOLED_BYTES ? Buffer.allocUnsafeSlow(bytes) : this.#reuse(bytes);
    this.reserve(buffer.length);
    return buffer;
  }

  release(buffer: Buffer): void {
    if (buffer.length <= LARGEST_POOLED_BYTES && this.#idleBytes + buffer.length <= MAX_IDLE_BYTES) {
      const kind = sizeClass(buffer.length);
      const idle = this.#idle.get(kind);
      if (idle === undefined) this.#idle.set(kind, [buffer]);
      else idle.push(buffer);
      this.#idleBytes += buffer.length;
    }
    this.unreserve(buffer.length);
  }

  reserve(bytes: number): void {
    this.#usedBytes += bytes;
  }

  unreserve(bytes: number): void {
    this.#usedBytes -= bytes;
    if (!this.isExhausted) this.#wake();
  }

  /** When this says no, it calls `retry` as soon as the answer may have changed. */
  mayGrow(reader: object, retry: () => void): boolean {
    if (!this.isExhausted) return true;
    this.#overLimitReader ??= reader;
    if (this.#overLimitReader === reader) return true;
    this.#waiters.add(retry);
    return false;
  }

  stopGrowing(reader: object): void {
    if (this.#overLimitReader !== reader) return;
    this.#overLimitReader = undefined;
    this.#wake();
  }

  #reuse(bytes: number): Buffer {
    const kind = sizeClass(bytes);
    const buffer = this.#idle.get(kind)?.pop();
    if (buffer === undefined) return Buffer.allocUnsafeSlow(2 ** kind);
    this.#idleBytes -= buffer.length;
    return buffer;
  }

  #wake(): void {
    if (this.#waiters.size === 0) return;
    for (const retry of this.#waiters) queueMicrotask(retry);
    this.#waiters.clear();
  }
}
