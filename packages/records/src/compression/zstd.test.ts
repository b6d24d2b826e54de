import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { DecompressionLimitError } from "../index.ts";
import { zstdBomb } from "../testing/index.ts";
import { loadZstd, nodeZstd, wasmZstd } from "./zstd.ts";
import { loadSystemZstd } from "./zstd-system.ts";

const MIB = 1 << 20;
const codecs = [
  ["WebAssembly", wasmZstd()],
  ["node:zlib", nodeZstd()],
  ["libzstd", loadSystemZstd() && loadZstd()],
].filter(([, codec]) => codec);
const nodeHasZstd = process.versions.zstd !== undefined;
// `decompress` of codecs.ts turns node:zlib's error into the other.
const overLimit = expect.toSatisfy(
  (error) => error instanceof DecompressionLimitError || error.code === "ERR_BUFFER_TOO_LARGE",
);
const lines = (count) => Buffer.from(Array.from({ length: count }, (_, at) => `line ${at * 7919}`).join());

describe.each(codecs)("zstd through %s", (_name, codec) => {
  test.each([1, 3000, 300_000])("%i lines come back the same, and last past the next call", (count) => {
    const plain = lines(count);
    const content = codec.decompress(codec.compress(plain), plain.length, false);
    codec.decompress(zstdBomb(MIB), MIB, true);
    expect(content.equals(plain)).toBe(true);
  });

  test("one byte past the limit is refused, as is a bomb", () => {
    const plain = lines(3000);
    expect(() => codec.decompress(codec.compress(plain), plain.length - 1)).toThrow(DecompressionLimitError);
    expect(() => codec.decompress(zstdBomb(1024 * MIB), MIB)).toThrow(overLimit);
  });

  test("damaged data gives an error, or no more than the limit", () => {
    const packed = codec.compress(lines(100));
    const outcomes = fc
      .sample(fc.tuple(fc.nat(packed.length - 1), fc.nat(255)), { seed: 9, numRuns: 500 })
      .map(([at, byte]) => {
        try {
          return codec.decompress(Buffer.from(packed).fill(byte, at, at + 1), 4096, true).length <= 4096;
        } catch {
          return "refused";
        }
      });
    expect(new Set(outcomes)).toEqual(new Set([true, "refused"]));
  });
});

test.skipIf(nodeHasZstd)("a system with no such library is left to WebAssembly", () => {
  expect(loadSystemZstd("libzstd.so.0-absent")).toBeUndefined();
});

test.runIf(nodeHasZstd && process.platform === "linux")(
  "a Node with zstd needs no library of the system",
  () => {
    const decoder = loadSystemZstd("libzstd.so.0-absent");
    expect(decoder.decompress(wasmZstd().compress(lines(3)), 100)).toEqual(lines(3));
  },
);
