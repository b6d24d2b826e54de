import fc from "fast-check";
import { compressFrameSync } from "lz4-napi";
import { compressSync } from "snappy";
import { describe, expect, test } from "vitest";
import { CorruptRecordsError, compress, DecompressionLimitError, decompress } from "../index.ts";
import { zstdBomb } from "../testing/index.ts";
import { fixLz4HeaderChecksum } from "./lz4.ts";

const MIB = 1 << 20;
const hex = (text) => Buffer.from(text.replaceAll(" ", ""), "hex");
const text = Buffer.from(Array.from({ length: 30_000 }, (_, index) => `line ${index * 7919}`).join());

describe.each(["gzip", "snappy", "lz4", "zstd"])("%s", (codec) => {
  test("any bytes come back the same", () => {
    fc.assert(
      fc.property(
        fc.uint8Array({ minLength: 1, maxLength: 300, size: "max" }),
        fc.nat(600),
        fc.boolean(),
        (unit, times, transient) => {
          const plain = Buffer.alloc(unit.length * (times + 1), unit);
          return decompress(codec, compress(codec, plain), plain.length, transient).equals(plain);
        },
      ),
      { seed: 7, numRuns: 60 },
    );
  });

  test("one byte past the limit is refused", () => {
    expect(() => decompress(codec, compress(codec, text), text.length - 1)).toThrow(DecompressionLimitError);
  });

  test("data that is cut short is refused", () => {
    const packed = compress(codec, text);
    for (const length of [3, 20, packed.length >> 1, packed.length - 1]) {
      expect(() => decompress(codec, packed.subarray(0, length), MIB)).toThrow(CorruptRecordsError);
    }
  });

  test("a lasting result is not overwritten by the next call", () => {
    const first = decompress(codec, compress(codec, text), MIB);
    decompress(codec, compress(codec, Buffer.alloc(text.length)), MIB, true);
    expect(first.equals(text)).toBe(true);
  });

  test("damaged data gives bounded output or one of the two errors", () => {
    const packed = compress(codec, text.subarray(0, 300));
    fc.assert(
      fc.property(
        fc.array(fc.tuple(fc.nat(packed.length - 1), fc.nat(255)), { minLength: 1, maxLength: 4 }),
        (edits) => {
          const damaged = Buffer.from(packed);
          for (const [at, byte] of edits) damaged[at] = byte;
          try {
            return decompress(codec, damaged, 4096).length <= 4096;
          } catch (error) {
            return error instanceof CorruptRecordsError || error instanceof DecompressionLimitError;
          }
        },
      ),
      { seed: 8, numRuns: 1000 },
    );
  });
});

test("snappy is read raw as well as in xerial framing", () => {
  expect(decompress("snappy", compressSync(text), MIB).equals(text)).toBe(true);
});

test("lz4 block and content checksums are verified", () => {
  for (const checksums of [{ blockChecksums: true }, { contentChecksum: true }]) {
    const frame = compressFrameSync(text, checksums);
    expect(decompress("lz4", frame, MIB).equals(text)).toBe(true);
    frame[frame.length - (checksums.blockChecksums ? 5 : 1)] ^= 1;
    expect(() => decompress("lz4", frame, MIB)).toThrow(/checksum is wrong/);
  }
});

test("lz4 with linked blocks is refused, as the Java consumer cannot read it", () => {
  expect(() => decompress("lz4", fixLz4HeaderChecksum(hex("04224d18 40 40 00 00000000")), MIB)).toThrow(
    /independent/,
  );
});

test("a frame of countless tiny blocks counts against the limit", () => {
  const frame = Buffer.concat([
    hex("04224d18604082"),
    Buffer.alloc(6 * 5000, hex("02000000 1061")),
    Buffer.alloc(4),
  ]);
  expect(() => decompress("lz4", frame, MIB)).toThrow(DecompressionLimitError);
  expect(decompress("lz4", frame, 8 * MIB).toString()).toBe("a".repeat(5000));
});

test("zstd is read with no content size, in several frames, and past skippable ones", () => {
  const frames = Buffer.concat([zstdBomb(256 * 1024), hex("502a4d18 01000000 ff"), compress("zstd", text)]);
  expect(decompress("zstd", frames, MIB).equals(Buffer.concat([Buffer.alloc(256 * 1024), text]))).toBe(true);
});

test("a zstd bomb of 16 GiB stops at the limit", () => {
  expect(() => decompress("zstd", zstdBomb(16 * 1024 * MIB), MIB)).toThrow(DecompressionLimitError);
});

test.each([
  ["snappy", "ffffffff0f 0061"],
  ["snappy", "82534e41505059000000000100000001 7fffffff 00"],
  ["lz4", "04224d18604082 ffffff7f 00"],
  ["zstd", "28b52ffd a0 ffffff7f 090000 61"],
  ["zstd", "28b52ffd e0 ffffffffffffff7f 090000 61"],
  ["gzip", "1f8b0800000000000003 4b0400 43beb7e8 ffffff7f"],
])("%s that claims gigabytes (%s) is refused as damaged", (codec, bytes) => {
  expect(() => decompress(codec, hex(bytes), MIB)).toThrow(CorruptRecordsError);
});
