/** The two decoders of single lz4 blocks. */
import { openSystemLibrary } from "../system-library.ts";

export const BLOCK_BYTES = 64 * 1024;
/** Versions before 1.9.4 have known memory faults. */
const OLDEST_VERSION = 10_904;

/** The block's content, which is valid until the next call. Throws if it is damaged or over the capacity. */
export type BlockDecoder = (block: Buffer, capacity: number) => Buffer;

/** The system's liblz4 needs no new buffer for each block. Undefined where it is missing or too old. */
export function systemBlockDecoder(name = "liblz4.so.1"): BlockDecoder | undefined {
  const library = openSystemLibrary(name);
  if (library === undefined || library.func("int LZ4_versionNumber()")() < OLDEST_VERSION) return undefined;
  const decode = library.func("int LZ4_decompress_safe(void *, void *, int, int)");
  const scratch = Buffer.allocUnsafeSlow(BLOCK_BYTES);
  return (block, capacity) => {
    const output = capacity <= BLOCK_BYTES ? scratch : Buffer.allocUnsafeSlow(capacity);
    const size: number = decode(block, output, block.length, capacity);
    if (size < 0) throw new Error("a block is malformed");
    return output.subarray(0, size);
  };
}

/** lz4-napi wants a block behind the capacity that it should allocate. */
export function packagedBlockDecoder(uncompress: (prefixed: Buffer) => Buffer): BlockDecoder {
  const staging = Buffer.allocUnsafeSlow(4 + BLOCK_BYTES);
  return (block, capacity) => {
    const length = 4 + block.length;
    const prefixed = length <= staging.length ? staging.subarray(0, length) : Buffer.allocUnsafe(length);
    prefixed.writeUInt32LE(capacity);
    prefixed.set(block, 4);
    return uncompress(prefixed);
  };
}
