import { crc32c as portable } from "@node-rs/crc32";
import fc from "fast-check";
import { expect, test } from "vitest";
import { crc32c, loadSystemCrc32c } from "./crc.ts";

const system = loadSystemCrc32c();

function expectSameAsPortable(checksum) {
  const memory = new Uint8Array(new SharedArrayBuffer(300_000));
  for (let at = 0; at < memory.length; at++) memory[at] = Math.imul(at, at + 0x9e3779b1) >>> 11;
  const length = fc.oneof(fc.nat(64), fc.nat(10_000), fc.nat(290_000));
  fc.assert(
    fc.property(fc.nat(100), length, fc.integer({ min: 0, max: 2 ** 32 - 1 }), (start, bytes, previous) => {
      const shared = memory.subarray(start, start + bytes);
      const own = Buffer.from(memory.subarray(0, start + bytes)).subarray(start);
      const expected = portable(own, previous);
      expect([checksum(own, previous), checksum(shared, previous)]).toEqual([expected, expected]);
    }),
    { seed: 20_261, numRuns: 300 },
  );
}

test("CRC32C is the same at every length and alignment, and in shared memory", () =>
  expectSameAsPortable(crc32c));

test.skipIf(system === undefined)("the system's ISA-L gives the same CRC32C", () =>
  expectSameAsPortable(system),
);

test("a system that lacks ISA-L is no error", () => {
  expect(loadSystemCrc32c("libmillrace-absent.so")).toBeUndefined();
});
