import { DecompressionLimitError } from "../errors.ts";
import type { Codec } from "./codec.ts";
import { BlockOutput } from "./output.ts";
import { loadSystemZstd, type ZstdDecoder } from "./zstd-system.ts";
import { WasmZstd } from "./zstd-wasm.ts";

const DEFAULT_LEVEL = 3;
const MAGIC = 0xfd2f_b528;
const SKIPPABLE_MAGIC = 0x184d_2a50;
const MAX_BLOCK_BYTES = 128 * 1024;
const RUN_BLOCK = 1;
const COMPRESSED_BLOCK = 2;
const OUTPUT_TOO_SMALL = -70;
/** ZSTD_c_compressionLevel. */
const LEVEL_PARAMETER = 100;

/** What node:zlib has from Node 22.15. */
interface NodeZstd {
  zstdCompressSync(input: Buffer, options: { params: Record<number, number> }): Buffer;
  zstdDecompressSync(input: Buffer, options: { maxOutputLength: number }): Buffer;
}

function hasZstd(zlib: object): zlib is NodeZstd {
  return "zstdDecompressSync" in zlib;
}

/** Takes the fastest encoder and the fastest decoder that there are. */
export function loadZstd(): Codec {
  const { compress, decompress } = nodeZstd() ?? wasmZstd();
  const system = loadSystemZstd();
  return { compress, decompress: system ? decompressWith(system) : decompress };
}

/** Undefined for a Node with no zstd of its own. */
export function nodeZstd(): Codec | undefined {
  const zlib = process.getBuiltinModule("node:zlib");
  if (!hasZstd(zlib)) return undefined;
  return {
    compress: (input, level = DEFAULT_LEVEL) =>
      zlib.zstdCompressSync(input, { params: { [LEVEL_PARAMETER]: level } }),
    // Left to itself, node:zlib stops after one frame and accepts one that is cut short.
    decompress(input, maxBytes, transient) {
      const output = new BlockOutput(maxBytes, transient);
      for (let at = 0; at < input.length; ) {
        const { end, maxContentBytes } = measureFrame(input, at);
        const maxOutputLength = output.room + 1;
        if (maxContentBytes > 0)
          output.add(zlib.zstdDecompressSync(input.subarray(at, end), { maxOutputLength }));
        at = end;
      }
      return output.finish();
    },
  };
}

/** It is compiled at its first use, which a broker that only decompresses natively never reaches. */
export function wasmZstd(): Codec {
  let loaded: WasmZstd | undefined;
  const wasm = (): WasmZstd => {
    loaded ??= new WasmZstd();
    return loaded;
  };
  return {
    compress: (input, level = DEFAULT_LEVEL) => wasm().compress(input, level),
    decompress: decompressWith({ decompress: (input, capacity) => wasm().decompress(input, capacity) }),
  };
}

function decompressWith(decoder: ZstdDecoder): Codec["decompress"] {
  return (input, maxBytes, transient) => {
    let bound = 0;
    for (let at = 0; at < input.length; ) {
      const frame = measureFrame(input, at);
      bound += frame.maxContentBytes;
      at = frame.end;
    }
    const content = decoder.decompress(input, Math.min(bound, maxBytes));
    if (typeof content !== "number") return transient ? content : Buffer.from(content);
    if (content === OUTPUT_TOO_SMALL && bound > maxBytes) throw new DecompressionLimitError(maxBytes);
    throw new Error(`error ${-content}`);
  };
}

interface Frame {
  readonly end: number;
  /** From the block headers, since the content size may be absent or false. */
  readonly maxContentBytes: number;
}

function measureFrame(input: Buffer, start: number): Frame {
  const magic = input.readUInt32LE(start);
  const skippable = magic - (magic % 16) === SKIPPABLE_MAGIC;
  if (!skippable && magic !== MAGIC) throw new Error("it is not a frame");
  const frame = skippable
    ? { end: start + 8 + input.readUInt32LE(start + 4), maxContentBytes: 0 }
    : measureBlocks(input, start);
  if (frame.end > input.length) throw new Error("a frame is cut short");
  return frame;
}

function measureBlocks(input: Buffer, start: number): Frame {
  const descriptor = input.readUInt8(start + 4);
  const singleSegment = (descriptor >>> 5) & 1;
  const dictionaryIdBytes = (1 << (descriptor & 3)) >>> 1;
  const contentSizeBytes = descriptor >>> 6 === 0 ? singleSegment : 1 << (descriptor >>> 6);
  let at = start + 5 + (1 - singleSegment) + dictionaryIdBytes + contentSizeBytes;
  let maxContentBytes = 0;
  for (let last = false; !last; ) {
    const header = input.readUIntLE(at, 3);
    const type = (header >>> 1) & 3;
    const size = header >>> 3;
    last = (header & 1) === 1;
    maxContentBytes += type === COMPRESSED_BLOCK ? MAX_BLOCK_BYTES : size;
    at += 3 + (type === RUN_BLOCK ? 1 : size);
  }
  const checksumBytes = descriptor & 4;
  return { end: at + checksumBytes, maxContentBytes };
}
