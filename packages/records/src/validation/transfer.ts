import type { ValidationResult } from "./rules.ts";

export interface WorkerReply {
  readonly result: ValidationResult;
  /** The job left much garbage outside the heap, which ending the thread frees at once. */
  readonly shouldExit: boolean;
}

/** A copy that shares its memory with nothing, and so can be handed to another thread. */
export function transferableCopy(bytes: Uint8Array): Uint8Array<ArrayBuffer> {
  return new Uint8Array(bytes);
}

/** A Buffer arrives from another thread as a plain array of bytes. */
export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}
