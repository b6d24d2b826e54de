import type { ValidationResult } from "./rules.ts";

export interface WorkerReply {
  readonly result: ValidationResult;
  /** The job left much garbage outside the heap, which ending the thread frees at once. */
  readonly shouldExit: boolean;
}

/** A copy that shares its memory with nothing, and so can be handed to another thread. */
export function transferableCopy(bytes: Uint8Array): Buffer {
  return Buffer.allocUnsafeSlow(bytes.length).fill(bytes.length > 0 ? bytes : 0);
}

/** The transfer list for a `transferableCopy`, or for a part of one. */
export function transferListOf({ buffer }: Uint8Array): ArrayBuffer[] {
  return buffer instanceof ArrayBuffer ? [buffer] : [];
}

/** A Buffer arrives from another thread as a plain array of bytes. */
export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}
