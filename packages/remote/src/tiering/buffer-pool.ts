/** Reuses large buffers of one size. V8 would free them only after tens of megabytes had piled up. */
export class BufferPool {
  readonly #bufferBytes: number;
  readonly #maxFree: number;
  #free: ArrayBufferLike[] = [];

  constructor(bufferBytes: number, maxFree: number) {
    this.#bufferBytes = bufferBytes;
    this.#maxFree = maxFree;
  }

  /** The memory that a buffer of this length takes. */
  weightOf(length: number): number {
    return 2 * length > this.#bufferBytes ? Math.max(length, this.#bufferBytes) : length;
  }

  take(length: number): Buffer {
    if (this.weightOf(length) !== this.#bufferBytes) return Buffer.allocUnsafeSlow(length);
    return Buffer.from(this.#free.pop() ?? Buffer.allocUnsafeSlow(this.#bufferBytes).buffer, 0, length);
  }

  /** Nothing may use it afterwards. */
  give({ buffer }: Buffer): void {
    if (buffer.byteLength === this.#bufferBytes && this.#free.length < this.#maxFree) this.#free.push(buffer);
  }

  clear(): void {
    this.#free = [];
  }
}
