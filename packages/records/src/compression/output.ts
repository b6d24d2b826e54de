import { DecompressionLimitError } from "../errors.ts";

const MIN_SCRATCH_BYTES = 1024 * 1024;
/** A call into a library costs about as much as decompressing this many bytes. */
const BYTES_PER_BLOCK = 1024;
const FREE_BLOCKS = 16;

/** Holds nothing between calls, so every user in the thread can share it. */
let scratch: Buffer | undefined;

/** Joins decompressed blocks under a limit on their bytes and their number. One block is not copied. */
export class BlockOutput {
  readonly #maxBytes: number;
  readonly #transient: boolean;
  #buffer: Buffer | undefined;
  #length = 0;
  #blocksLeft: number;

  constructor(maxBytes: number, transient: boolean) {
    this.#maxBytes = maxBytes;
    this.#transient = transient;
    this.#blocksLeft = FREE_BLOCKS + maxBytes / BYTES_PER_BLOCK;
  }

  get room(): number {
    return this.#maxBytes - this.#length;
  }

  /** @throws DecompressionLimitError */
  requireRoom(bytes: number): void {
    if (bytes > this.room || this.#blocksLeft < 1) throw new DecompressionLimitError(this.#maxBytes);
  }

  add(block: Buffer): void {
    this.requireRoom(block.length);
    this.#blocksLeft--;
    const length = this.#length + block.length;
    if (this.#buffer === undefined) this.#buffer = block;
    else {
      if (length > this.#buffer.length) this.#buffer = this.#grow(this.#buffer, length);
      this.#buffer.set(block, this.#length);
    }
    this.#length = length;
  }

  /** For a block whose memory is about to be used again. */
  addCopy(block: Buffer): void {
    this.#buffer ??= this.#transient ? sharedScratch(this.#maxBytes) : Buffer.allocUnsafe(block.length);
    this.add(block);
  }

  finish(): Buffer {
    return this.#buffer?.subarray(0, this.#length) ?? Buffer.alloc(0);
  }

  #grow(current: Buffer, needed: number): Buffer {
    const grown = this.#transient
      ? sharedScratch(this.#maxBytes)
      : Buffer.allocUnsafe(Math.min(needed * 4, this.#maxBytes));
    current.copy(grown, 0, 0, this.#length);
    return grown;
  }
}

/** Its pages take no memory until they are written. */
export function sharedScratch(bytes: number): Buffer {
  if (scratch === undefined || scratch.length < bytes)
    scratch = Buffer.allocUnsafeSlow(Math.max(bytes, MIN_SCRATCH_BYTES));
  return scratch;
}
