/** Bytes on their way to another thread: a copy of their own, or the start of a shared block. */
export type Payload = Uint8Array | BlockPayload;

export interface BlockPayload {
  readonly offset: number;
  length: number;
}

/**
 * Shared memory that carries bytes one way between two threads. The sender allocates a block, and releases
 * it once the receiver has said that it is done with it, so no block is used by both at once.
 */
export class SharedBlocks {
  readonly #bytes: Buffer;
  readonly #blockBytes: number;
  /** The last one released is used next, so that memory which is not needed is never touched. */
  readonly #freeOffsets: number[];

  constructor(memory: SharedArrayBuffer, blockBytes: number) {
    this.#bytes = Buffer.from(memory);
    this.#blockBytes = blockBytes;
    this.#freeOffsets = Array.from({ length: memory.byteLength / blockBytes }, (_, i) => i * blockBytes);
  }

  /** Undefined while all are in use. */
  allocate(): BlockPayload | undefined {
    const offset = this.#freeOffsets.pop();
    return offset === undefined ? undefined : { offset, length: 0 };
  }

  /** False, with nothing copied, if the bytes do not fit. */
  append(block: BlockPayload, bytes: Buffer): boolean {
    if (block.length + bytes.length > this.#blockBytes) return false;
    const at = block.offset + block.length;
    // `fill` is one memcpy, while `copy` and `set` may write shared memory a byte at a time.
    this.#bytes.fill(bytes, at, at + bytes.length);
    block.length += bytes.length;
    return true;
  }

  read(payload: Payload): Buffer {
    return payload instanceof Uint8Array
      ? Buffer.from(payload.buffer, payload.byteOffset, payload.length)
      : this.#bytes.subarray(payload.offset, payload.offset + payload.length);
  }

  release(payload: Payload): void {
    if (!(payload instanceof Uint8Array)) this.#freeOffsets.push(payload.offset);
  }
}
