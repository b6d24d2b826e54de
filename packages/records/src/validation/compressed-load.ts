import * as Batch from "../batch-header.ts";

/** A smaller batch costs the event loop about as much to hand over as to validate. */
export const MIN_OFFLOADED_BYTES = 16 * 1024;
/** The load is high once this much has come within one window, and then counts as high for a while. */
export const HIGH_LOAD_BYTES = 1024 * 1024;
const WINDOW_MS = 100;
const HOLD_MS = 1000;

/** Tells when compressed batches come so fast that the event loop should not be the one to decompress them. */
export class CompressedLoad {
  #windowStartMs = Number.NEGATIVE_INFINITY;
  #windowBytes = 0;
  #highAtMs = Number.NEGATIVE_INFINITY;

  /** Counts records that are still unchecked, and says whether they should go to a thread. */
  add(records: Buffer, nowMs: number): boolean {
    if (records.length < MIN_OFFLOADED_BYTES) return false;
    if (Batch.magic(records, 0) !== Batch.CURRENT_MAGIC || Batch.codecId(records, 0) === 0) return false;
    // The clock may be set back.
    if (Math.abs(nowMs - this.#windowStartMs) >= WINDOW_MS) {
      this.#windowStartMs = nowMs;
      this.#windowBytes = 0;
    }
    this.#windowBytes += records.length;
    if (this.#windowBytes >= HIGH_LOAD_BYTES) this.#highAtMs = nowMs;
    return Math.abs(nowMs - this.#highAtMs) < HOLD_MS;
  }
}
