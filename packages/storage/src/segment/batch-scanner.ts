import { Batch, crc32c } from "@millrace/records";
import type { DiskFile } from "../disk/disk.ts";
import { oldFormatError } from "../errors.ts";
import type { BatchOrder } from "./batch-order.ts";
import { hasOldMessageAt } from "./old-messages.ts";

const CHUNK_BYTES = 512 * 1024;
/** A larger batch gets memory only once its CRC has shown that its length is true. */
const TRUSTED_BATCH_BYTES = 16 << 20;
const CRC_START = 21;

/** Blocks. Steps through the batches of a file. Each is at `at` in `bytes` until the next step. */
export class BatchScanner {
  bytes: Buffer;
  at = 0;
  /** Where the current batch starts in the file. */
  position: number;
  size = 0;
  readonly #file: DiskFile;
  readonly #fileSize: number;
  #filled = 0;

  constructor(file: DiskFile, position: number, fileSize: number) {
    this.#file = file;
    this.position = position;
    this.#fileSize = fileSize;
    this.bytes = Buffer.allocUnsafe(Math.min(CHUNK_BYTES, Math.max(fileSize - position, 0)));
  }

  /** False at the end of the file. Throws a BadBatchError at a batch that fails a check, and another error at an old message. */
  next(order: BatchOrder): boolean {
    if (!this.#step()) return false;
    try {
      order.acceptWhole(this.bytes, this.at, this.#filled - this.at);
    } catch (error) {
      throw hasOldMessageAt(this.#file, this.position, this.#fileSize) ? oldFormatError() : error;
    }
    return true;
  }

  /** Checks nothing but that the batch is whole. When false, `position` is where whole batches end. */
  nextUnchecked(): boolean {
    return this.#step() && this.size >= Batch.HEADER_BYTES && this.size <= this.#filled - this.at;
  }

  #step(): boolean {
    this.position += this.size;
    this.at += this.size;
    this.size = 0;
    const bytesLeft = this.#fileSize - this.position;
    if (bytesLeft <= 0) return false;
    this.#fill(Batch.HEADER_BYTES);
    if (this.#filled - this.at < Batch.HEADER_BYTES) return true;
    this.size = Batch.size(this.bytes, this.at);
    if (this.size <= bytesLeft && (this.size <= TRUSTED_BATCH_BYTES || this.#streamsValidCrc())) {
      this.#fill(this.size);
    }
    return true;
  }

  #fill(length: number): void {
    if (this.#filled - this.at >= length) return;
    const target = length > this.bytes.length ? Buffer.allocUnsafe(length) : this.bytes;
    const kept = this.bytes.copy(target, 0, this.at, this.#filled);
    const end = Math.min(target.length, this.#fileSize - this.position);
    this.#filled = kept + this.#file.readBlocking(target.subarray(kept, end), this.position + kept);
    this.bytes = target;
    this.at = 0;
  }

  #streamsValidCrc(): boolean {
    return crcInFile(this.#file, this.position, this.size) === Batch.storedCrc(this.bytes, this.at);
  }
}

/** Blocks. Computes the CRC of the batch at `position` in bounded memory. */
export function crcInFile(file: DiskFile, position: number, size: number): number {
  const chunk = Buffer.allocUnsafe(Math.min(CHUNK_BYTES, size));
  let crc = 0;
  for (let done = CRC_START; done < size; done += chunk.length) {
    const part = chunk.subarray(0, size - done);
    crc = crc32c(part.subarray(0, file.readBlocking(part, position + done)), crc);
  }
  return crc;
}
