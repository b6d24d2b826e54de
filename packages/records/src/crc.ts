import { createRequire } from "node:module";

type Library = typeof import("@node-rs/crc32");

let library: Library | undefined;

function load(): Library {
  const loaded: Library = createRequire(import.meta.url)("@node-rs/crc32");
  library = loaded;
  return loaded;
}

/** The checksum of v2 batches. Pass an earlier result to continue it over more bytes. */
export function crc32c(bytes: Uint8Array, previous = 0): number {
  return (library ?? load()).crc32c(bytes, previous);
}

/** The checksum of legacy messages. */
export function crc32(bytes: Uint8Array): number {
  return (library ?? load()).crc32(bytes);
}
