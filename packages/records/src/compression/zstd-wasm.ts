/**
 * The reference zstd, as the WebAssembly binary of `@bokuweb/zstd-wasm`. The package's own wrapper
 * starts asynchronously and allocates whatever size a frame claims, so the binary is driven from
 * here. Its symbols are minified, which is why the dependency is pinned to one version.
 */
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import type { ZstdDecoder } from "./zstd-system.ts";

interface Memory {
  readonly buffer: ArrayBuffer;
  grow(pages: number): number;
}

interface Exports {
  f: Memory;
  g(): void;
  i(inputBytes: number): number;
  m(output: number, capacity: number, input: number, inputBytes: number, level: number): number;
  n(): number;
  q(
    context: number,
    output: number,
    capacity: number,
    input: number,
    inputBytes: number,
    dictionary: 0,
    dictionaryBytes: 0,
  ): number;
  s(bytes: number): number;
  t(pointer: number): void;
}

// TypeScript declares WebAssembly only together with the DOM.
declare const WebAssembly: {
  Module: new (binary: Uint8Array) => object;
  Instance: new (module: object, imports: object) => { exports: Exports };
};

const PAGE_BYTES = 64 * 1024;
/** WebAssembly memory never shrinks, so an instance that has grown past this is dropped. */
const MAX_KEPT_BYTES = 32 * 1024 * 1024;

function instantiate(module: object) {
  const abort = (): never => {
    throw new Error("zstd aborted");
  };
  const resizeHeap = (bytes: number): boolean => {
    exports.f.grow(Math.ceil(((bytes >>> 0) - exports.f.buffer.byteLength) / PAGE_BYTES));
    return true;
  };
  const { exports } = new WebAssembly.Instance(module, {
    a: { a: abort, b: abort, c: abort, d: abort, e: resizeHeap },
  });
  const {
    f: memory,
    g: initialize,
    i: compressBound,
    m: compress,
    n: createContext,
    q: decompress,
    s: malloc,
    t: free,
  } = exports;
  initialize();
  return { memory, compressBound, compress, decompress, malloc, free, context: createContext() };
}

type Instance = ReturnType<typeof instantiate>;

export class WasmZstd implements ZstdDecoder {
  readonly #module: object;
  #instance: Instance | undefined;

  constructor() {
    const folder = dirname(createRequire(import.meta.url).resolve("@bokuweb/zstd-wasm"));
    this.#module = new WebAssembly.Module(readFileSync(join(folder, "zstd.wasm")));
  }

  compress(input: Buffer, level: number): Buffer {
    const zstd = this.#take();
    const capacity = zstd.compressBound(input.length);
    const result = this.#run(zstd, input, capacity, (to, from) =>
      zstd.compress(to, capacity, from, input.length, level),
    );
    if (typeof result === "number") throw new Error(`zstd failed to compress, with error ${-result}`);
    return Buffer.from(result);
  }

  decompress(input: Buffer, capacity: number): Buffer | number {
    const zstd = this.#take();
    return this.#run(zstd, input, capacity, (to, from) =>
      zstd.decompress(zstd.context, to, capacity, from, input.length, 0, 0),
    );
  }

  /** An instance is put back only after a call that returned, so one that trapped is never used again. */
  #take(): Instance {
    const zstd = this.#instance ?? instantiate(this.#module);
    this.#instance = undefined;
    return zstd;
  }

  /** Returns the output, or zstd's negative error code. */
  #run(
    zstd: Instance,
    input: Buffer,
    capacity: number,
    call: (to: number, from: number) => number,
  ): Buffer | number {
    const from = zstd.malloc(input.length + 1);
    const to = zstd.malloc(capacity + 1);
    if (from === 0 || to === 0) throw new Error("zstd is out of memory");
    new Uint8Array(zstd.memory.buffer).set(input, from);
    const size = call(to, from);
    zstd.free(to);
    zstd.free(from);
    if (zstd.memory.buffer.byteLength <= MAX_KEPT_BYTES) this.#instance = zstd;
    return size < 0 ? size : Buffer.from(zstd.memory.buffer, to, size);
  }
}
