/**
 * libzstd, called directly with one context and one output buffer. That decompresses in about half the time
 * of WebAssembly, or of node:zlib, which makes a stream and its buffers for each call.
 */

import { hasSymbol, type Library, openSystemLibrary } from "../system-library.ts";
import { sharedScratch } from "./output.ts";

const OLDEST_VERSION = 10_500;
/** Larger output gets a buffer of its own, so that its memory goes back. */
const SCRATCH_BYTES = 1024 * 1024;

export interface ZstdDecoder {
  /** The content, which is valid until the next call, or zstd's negative error code. */
  decompress(input: Buffer, capacity: number): Buffer | number;
}

/**
 * A Node that has zstd exports its copy. The system's must not be loaded beside that one: the linker would bind
 * its inner calls to Node's functions, which are of another version and lay out a context differently.
 */
function openZstd(name: string): Library | undefined {
  const node = openSystemLibrary(null);
  return node && hasSymbol(node, "ZSTD_decompressDCtx") ? node : openSystemLibrary(name);
}

/** Node's copy of the library, or else the system's. Undefined where both are missing, or older than 1.5. */
export function loadSystemZstd(name = "libzstd.so.1"): ZstdDecoder | undefined {
  const library = openZstd(name);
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
