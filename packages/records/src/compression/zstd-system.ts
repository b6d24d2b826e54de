/** The system's own libzstd, which nearly every Linux has. It decompresses in half the time of WebAssembly. */

import { openSystemLibrary } from "../system-library.ts";
import { sharedScratch } from "./output.ts";

const OLDEST_VERSION = 10_500;
/** Larger output gets a buffer of its own, so that its memory goes back. */
const SCRATCH_BYTES = 1024 * 1024;

export interface ZstdDecoder {
  /** The content, which is valid until the next call, or zstd's negative error code. */
  decompress(input: Buffer, capacity: number): Buffer | number;
}

/** Undefined where the library is missing, or older than 1.5. */
export function loadSystemZstd(name = "libzstd.so.1"): ZstdDecoder | undefined {
  const library = openSystemLibrary(name);
  if (library === undefined || library.func("uint32_t ZSTD_versionNumber()")() < OLDEST_VERSION)
    return undefined;
  const context: unknown = library.func("void *ZSTD_createDCtx()")();
  if (context === null) return undefined;
  const decompress = library.func("intptr_t ZSTD_decompressDCtx(void *, void *, size_t, void *, size_t)");
  return {
    decompress(input, capacity) {
      const output = capacity <= SCRATCH_BYTES ? sharedScratch(capacity) : Buffer.allocUnsafeSlow(capacity);
      const size = Number(decompress(context, output, capacity, input, input.length));
      return size < 0 ? size : output.subarray(0, size);
    },
  };
}
