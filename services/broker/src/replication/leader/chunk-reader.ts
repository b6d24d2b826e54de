import type { MaybePromise } from "@millrace/protocol";
import { type Log, type ReadRequest, type Slice, StorageError } from "@millrace/storage";

/** Whole batches that have been checked, so that damage on this disk is found and goes no further. */
export interface Chunk {
  readonly records: Buffer;
  readonly nextOffset: number;
}

const SCRATCH_BYTES = 4 * 1024 * 1024;

function verifiedChunk(slice: Slice, records: Buffer, skipRecentCrcs = false): Chunk {
  if (slice.verify(records, skipRecentCrcs)) return { records, nextOffset: slice.nextOffset };
  throw new StorageError("damaged", "A batch on disk is not what was written.");
}

async function finishLater(slice: Slice, records: Buffer, reading: MaybePromise<void>): Promise<Chunk> {
  try {
    await reading;
    return verifiedChunk(slice, records);
  } finally {
    slice.release();
  }
}

/** Reads into a buffer of its own, or into the one that `allocate` gives. Rejects with a StorageError. */
export async function readChunk(
  found: MaybePromise<Slice>,
  allocate: (length: number) => Buffer = Buffer.allocUnsafeSlow,
): Promise<Chunk> {
  const slice = await found;
  const records = allocate(slice.length);
  return finishLater(
    slice,
    records,
    Promise.resolve().then(() => slice.readInto(records)),
  );
}

/** Reads cached data into one reused buffer, and cold data, off the event loop, into buffers of its own. */
export class ChunkReader {
  #scratch: Buffer | undefined;
  #usedBytes = 0;

  /** Frees the reused buffer. The chunks that were returned synchronously are then invalid. */
  reset(): void {
    this.#usedBytes = 0;
  }

  /** Throws or rejects with a StorageError. `skipRecentCrcs` is as in `Slice.verify`. */
  read(log: Log, request: ReadRequest, skipRecentCrcs: boolean): MaybePromise<Chunk> {
    const slice = log.read(request);
    if (slice instanceof Promise || !slice.isCached()) return readChunk(slice);
    const records = this.#allocate(slice.length);
    let reading: MaybePromise<void> | undefined;
    try {
      reading = slice.readInto(records);
      if (!(reading instanceof Promise)) return verifiedChunk(slice, records, skipRecentCrcs);
    } finally {
      if (!(reading instanceof Promise)) slice.release();
    }
    // It left the cache just now. The read keeps this buffer.
    this.#scratch = undefined;
    return finishLater(slice, records, reading);
  }

  #allocate(length: number): Buffer {
    if (this.#usedBytes + length > SCRATCH_BYTES) return Buffer.allocUnsafeSlow(length);
    this.#scratch ??= Buffer.allocUnsafeSlow(SCRATCH_BYTES);
    this.#usedBytes += length;
    return this.#scratch.subarray(this.#usedBytes - length, this.#usedBytes);
  }
}
