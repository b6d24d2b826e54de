import { createRequire } from "node:module";
import { openSystemLibrary } from "./system-library.ts";

type Library = typeof import("@node-rs/crc32");

let library: Library | undefined;

function load(): Library {
  const loaded: Library = createRequire(import.meta.url)("@node-rs/crc32");
  library = loaded;
  return loaded;
}

type Crc32c = (bytes: Uint8Array, previous: number) => number;

/** A program that has only small batches gains too little to load a library for them. */
const MIN_SYSTEM_BYTES = 4096;
/** ISA-L takes the length as an int. */
const MAX_SYSTEM_BYTES = 2 ** 31 - 1;

let largeCrc32c: Crc32c | undefined;

const portableCrc32c: Crc32c = (bytes, previous) => (library ?? load()).crc32c(bytes, previous);

/** The system's ISA-L, which is over four times as fast on large batches. Undefined where it is missing. */
export function loadSystemCrc32c(name = "libisal.so.2"): Crc32c | undefined {
  const compute = openSystemLibrary(name)?.func("uint32_t crc32_iscsi(void *, int, uint32_t)");
  // It leaves out the inversions at the start and the end.
  return compute && ((bytes, previous) => ~compute(bytes, bytes.length, ~previous >>> 0) >>> 0);
}

/** The checksum of v2 batches. Pass an earlier result to continue it over more bytes. */
export function crc32c(bytes: Uint8Array, previous = 0): number {
  if (bytes.length < MIN_SYSTEM_BYTES || bytes.length > MAX_SYSTEM_BYTES)
    return portableCrc32c(bytes, previous);
  largeCrc32c ??= loadSystemCrc32c() ?? portableCrc32c;
  return largeCrc32c(bytes, previous);
}

/** The checksum of legacy messages. */
export function crc32(bytes: Uint8Array): number {
  return (library ?? load()).crc32(bytes);
}
