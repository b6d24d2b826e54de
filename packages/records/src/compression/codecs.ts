import * as Batch from "../batch-header.ts";
import { CorruptRecordsError, DecompressionLimitError } from "../errors.ts";
import type { Codec } from "./codec.ts";
import { loadGzip } from "./gzip.ts";
import { loadLz4 } from "./lz4.ts";
import { loadSnappy } from "./snappy.ts";
import { loadZstd } from "./zstd.ts";

/** In the order of their ids in a batch's attributes. */
export const COMPRESSIONS = ["none", "gzip", "snappy", "lz4", "zstd"] as const;
export type Compression = (typeof COMPRESSIONS)[number];

/** The most that a produced batch's records may take once decompressed, unless its topic allows more. */
export const MAX_DECOMPRESSED_BYTES = 64 * 1024 * 1024;

/** Readers take whatever any settings could have let in, since those may have been lowered since. */
export const MAX_STORED_BYTES = 2 ** 31 - 1;

const loaders = { gzip: loadGzip, snappy: loadSnappy, lz4: loadLz4, zstd: loadZstd };
const loaded: Partial<Record<keyof typeof loaders, Codec>> = {};

let outputBytes = 0;

/** How much this thread has decompressed so far. A failed attempt counts as its whole limit. */
export function decompressedBytes(): number {
  return outputBytes;
}

function codecFor(name: keyof typeof loaders): Codec {
  loaded[name] ??= loaders[name]();
  return loaded[name];
}

export function compressionById(id: number): Compression {
  const compression = COMPRESSIONS[id];
  if (compression === undefined) throw new CorruptRecordsError(`No compression codec has the id ${id}.`);
  return compression;
}

export function compressionOf(buffer: Buffer, at: number): Compression {
  return compressionById(Batch.codecId(buffer, at));
}

/** The level applies to gzip and zstd. The snappy and lz4 encoders have only one. */
export function compress(compression: Compression, input: Buffer, level?: number): Buffer {
  return compression === "none" ? input : codecFor(compression).compress(input, level);
}

/**
 * A `transient` result may lie in reused memory: it is valid only until the next call to a codec.
 * @throws CorruptRecordsError or DecompressionLimitError, and nothing else whatever the input.
 */
export function decompress(
  compression: Compression,
  input: Buffer,
  maxBytes: number,
  transient = false,
): Buffer {
  if (compression === "none") return input;
  const codec = codecFor(compression);
  try {
    const output = codec.decompress(input, maxBytes, transient);
    outputBytes += output.length;
    return output;
  } catch (cause) {
    outputBytes += maxBytes;
    if (cause instanceof DecompressionLimitError) throw cause;
    if (!(cause instanceof Error)) throw cause;
    if ("code" in cause && cause.code === "ERR_BUFFER_TOO_LARGE") throw new DecompressionLimitError(maxBytes);
    throw new CorruptRecordsError(`The ${compression} data is damaged: ${cause.message}`, { cause });
  }
}
