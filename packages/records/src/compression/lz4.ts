/** The library's frame decoder has no output limit, so frames are taken apart here and it gets the blocks. */
import { createRequire } from "node:module";
import type { Codec } from "./codec.ts";
import { BLOCK_BYTES, type BlockDecoder, packagedBlockDecoder, systemBlockDecoder } from "./lz4-blocks.ts";
import { BlockOutput } from "./output.ts";
import { xxhash32 } from "./xxhash32.ts";

type Library = typeof import("lz4-napi");

const MAGIC = 0x184d_2204;
const FLAGS_AT = 4;
const VERSION_1_INDEPENDENT_BLOCKS = 0x60;
const BLOCK_CHECKSUM = 0x10;
const CONTENT_SIZE = 0x08;
const CONTENT_CHECKSUM = 0x04;
const STORED_BLOCK = 0x8000_0000;
const MAX_EXPANSION = 255;
/** What the Java client writes: independent blocks of 64 KiB, with no checksums. */
const FRAME_HEADER = Buffer.from("04224d18604082", "hex");

export function loadLz4(): Codec {
  return lz4With(systemBlockDecoder());
}

/** The package does whatever the system's library does not. */
export function lz4With(system: BlockDecoder | undefined): Codec {
  const library: Library = createRequire(import.meta.url)("lz4-napi");
  const decodeBlock = system ?? packagedBlockDecoder(library.uncompressSync);
  return {
    compress: (input) => compressFrame(library, input),
    decompress: (input, maxBytes, transient) =>
      readFrame(input, new BlockOutput(maxBytes, transient), decodeBlock),
  };
}

function compressFrame(library: Library, input: Buffer): Buffer {
  const parts: Buffer[] = [FRAME_HEADER];
  for (let at = 0; at < input.length; at += BLOCK_BYTES) {
    const plain = input.subarray(at, at + BLOCK_BYTES);
    // The library puts the plain size first, just where a frame has the block's size.
    const block = library.compressSync(plain);
    const shrank = block.length - 4 < plain.length;
    block.writeUInt32LE(shrank ? block.length - 4 : STORED_BLOCK + plain.length);
    parts.push(...(shrank ? [block] : [block.subarray(0, 4), plain]));
  }
  return Buffer.concat([...parts, Buffer.alloc(4)]);
}

function headerChecksumAt(frame: Buffer): number {
  return FLAGS_AT + 2 + (frame.readUInt8(FLAGS_AT) & CONTENT_SIZE ? 8 : 0);
}

function headerChecksum(frame: Buffer): number {
  return (xxhash32(frame.subarray(FLAGS_AT, headerChecksumAt(frame))) >>> 8) & 0xff;
}

/** A copy with a right header checksum. Clients that write magic 0 compute it over the wrong bytes. */
export function fixLz4HeaderChecksum(frame: Buffer): Buffer {
  if (frame.length <= FLAGS_AT || frame.length <= headerChecksumAt(frame)) return frame;
  const fixed = Buffer.from(frame);
  fixed[headerChecksumAt(frame)] = headerChecksum(frame);
  return fixed;
}

/** Returns the most that one block may hold. */
function checkHeader(frame: Buffer): number {
  if (frame.readUInt32LE(0) !== MAGIC) throw new Error("it is not a frame");
  const flags = frame.readUInt8(FLAGS_AT) & ~(BLOCK_CHECKSUM | CONTENT_SIZE | CONTENT_CHECKSUM);
  // The Java consumer could not read linked blocks.
  if (flags !== VERSION_1_INDEPENDENT_BLOCKS)
    throw new Error("only version 1 frames of independent blocks are valid");
  const sizeCode = frame.readUInt8(FLAGS_AT + 1) / 16;
  if (!Number.isInteger(sizeCode) || sizeCode < 4 || sizeCode > 7)
    throw new Error("its block size is unknown");
  if (frame.readUInt8(headerChecksumAt(frame)) !== headerChecksum(frame))
    throw new Error("its header checksum is wrong");
  return 1 << (8 + 2 * sizeCode);
}

function readFrame(frame: Buffer, output: BlockOutput, decodeBlock: BlockDecoder): Buffer {
  const maxBlockBytes = checkHeader(frame);
  const flags = frame.readUInt8(FLAGS_AT);
  let at = headerChecksumAt(frame) + 1;
  for (let word = frame.readUInt32LE(at); word !== 0; word = frame.readUInt32LE(at)) {
    const length = word % STORED_BLOCK;
    if (length > maxBlockBytes || at + 4 + length > frame.length) throw new Error("a block's size is false");
    const block = frame.subarray(at + 4, at + 4 + length);
    at += 4 + length;
    if (flags & BLOCK_CHECKSUM) {
      if (frame.readUInt32LE(at) !== xxhash32(block)) throw new Error("a block's checksum is wrong");
      at += 4;
    }
    output.addCopy(
      word >= STORED_BLOCK ? block : decodeBlock(block, Math.min(maxBlockBytes, length * MAX_EXPANSION)),
    );
  }
  const content = output.finish();
  if (flags & CONTENT_CHECKSUM && frame.readUInt32LE(at + 4) !== xxhash32(content))
    throw new Error("its checksum is wrong");
  return content;
}
