import { createRequire } from "node:module";
import type { Codec } from "./codec.ts";
import { BlockOutput } from "./output.ts";

type Library = typeof import("snappy");

/** The Java client's framing: this header, then raw blocks that each follow their length. */
const XERIAL_HEADER = Buffer.from("82534e41505059000000000100000001", "hex");
const XERIAL_MAGIC_BYTES = 8;
const XERIAL_BLOCK_BYTES = 32 * 1024;
/** The densest element copies 64 bytes and takes 3. */
const MAX_EXPANSION = 22;

export function loadSnappy(): Codec {
  const library: Library = createRequire(import.meta.url)("snappy");
  return {
    compress: (input) => compressXerial(library, input),
    decompress(input, maxBytes, transient) {
      const output = new BlockOutput(maxBytes, transient);
      if (!isXerial(input)) addBlock(library, input, output);
      else {
        for (let at = XERIAL_HEADER.length; at < input.length; ) {
          const end = at + 4 + input.readUInt32BE(at);
          if (end > input.length) throw new Error("a block is cut short");
          addBlock(library, input.subarray(at + 4, end), output);
          at = end;
        }
      }
      return output.finish();
    },
  };
}

function isXerial(input: Buffer): boolean {
  return (
    input.length >= XERIAL_HEADER.length &&
    XERIAL_HEADER.compare(input, 0, XERIAL_MAGIC_BYTES, 0, XERIAL_MAGIC_BYTES) === 0
  );
}

function compressXerial(library: Library, input: Buffer): Buffer {
  const parts: Buffer[] = [XERIAL_HEADER];
  for (let at = 0; at < input.length; at += XERIAL_BLOCK_BYTES) {
    const block = library.compressSync(input.subarray(at, at + XERIAL_BLOCK_BYTES));
    const length = Buffer.allocUnsafe(4);
    length.writeUInt32BE(block.length);
    parts.push(length, block);
  }
  return Buffer.concat(parts);
}

function addBlock(library: Library, block: Buffer, output: BlockOutput): void {
  // The library allocates what a block claims before it reads any further.
  const claimed = claimedSize(block);
  if (claimed > block.length * MAX_EXPANSION)
    throw new Error(`a block of ${block.length} bytes claims ${claimed}`);
  output.requireRoom(claimed);
  const plain = library.uncompressSync(block, { asBuffer: true });
  output.add(typeof plain === "string" ? Buffer.from(plain) : plain);
}

function claimedSize(block: Buffer): number {
  let size = 0;
  for (let at = 0; at < 5; at++) {
    const byte = block.readUInt8(at);
    size += (byte & 0x7f) * 128 ** at;
    if (byte < 0x80) return size;
  }
  throw new Error("a block's size takes more than 5 bytes");
}
