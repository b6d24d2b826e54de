import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { DecompressionLimitError } from "../index.ts";
import { lz4With } from "./lz4.ts";
import { systemBlockDecoder } from "./lz4-blocks.ts";

const system = systemBlockDecoder();
const lines = (count) => Buffer.from(Array.from({ length: count }, (_, at) => `line ${at * 7919}`).join());

describe.each([["the package", undefined], ...(system ? [["the system's library", system]] : [])])(
  "lz4 through %s",
  (_name, decoder) => {
    const codec = lz4With(decoder);

    test.each([1, 3000, 300_000])("%i lines come back the same, and last past the next call", (count) => {
      const plain = lines(count);
      const content = codec.decompress(codec.compress(plain), plain.length, false);
      const zeros = Buffer.alloc(200_000);
      expect(codec.decompress(codec.compress(zeros), zeros.length, true).equals(zeros)).toBe(true);
      expect(content.equals(plain)).toBe(true);
    });

    test.each([true, false])("one byte past the limit is refused (transient: %s)", (transient) => {
      const plain = lines(3000);
      expect(() => codec.decompress(codec.compress(plain), plain.length - 1, transient)).toThrow(
        DecompressionLimitError,
      );
    });

    test("damaged data gives an error, or nothing of what was decoded before it", () => {
      const packed = codec.compress(lines(100));
      const earlier = codec.compress(Buffer.alloc(60_000, "secret"));
      const outcomes = fc
        .sample(fc.tuple(fc.nat(packed.length - 1), fc.constantFrom(0, 1, 15, 255)), {
          seed: 9,
          numRuns: 500,
        })
        .map(([at, byte]) => {
          codec.decompress(earlier, 60_000, true);
          try {
            const damaged = Buffer.from(packed).fill(byte, at, Math.min(at + 2, packed.length));
            return codec.decompress(damaged, 4096, true).includes("cr") ? "leaked" : "read";
          } catch {
            return "refused";
          }
        });
      expect(new Set(outcomes)).toEqual(new Set(["read", "refused"]));
    });
  },
);

test("a system with no such library is left to the package", () => {
  expect(systemBlockDecoder("liblz4.so.0-absent")).toBeUndefined();
});
