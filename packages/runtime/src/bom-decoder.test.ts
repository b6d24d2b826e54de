import fc from "fast-check";
import { expect, test } from "vitest";
import { BomDecoder, decodeByBom } from "./bom-decoder.ts";

function inChunks(bytes, size) {
  const decoder = new BomDecoder("input");
  const parts = [];
  for (let at = 0; at < bytes.length; at += size) parts.push(decoder.write(bytes.subarray(at, at + size)));
  return Buffer.concat([...parts, decoder.end()]);
}

test("marked text becomes the same UTF-8 however it is cut into chunks", () => {
  const property = fc.property(
    fc.string({ unit: "binary" }),
    fc.integer({ min: 1, max: 7 }),
    (rest, size) => {
      const marked = `\ufeffa${rest}`;
      for (const bytes of [
        Buffer.from(marked),
        Buffer.from(marked, "utf16le"),
        Buffer.from(marked, "utf16le").swap16(),
      ]) {
        expect(inChunks(bytes, size).toString()).toBe(`a${rest}`);
      }
    },
  );
  fc.assert(property, { seed: 1 });
});

test.each(["", "ef", "efbb", "efbb41", "ff", "0000", "0000fe41", "80ff00"])(
  "unmarked bytes %s pass unchanged",
  (hex) => {
    expect(inChunks(Buffer.from(hex, "hex"), 1).toString("hex")).toBe(hex);
  },
);

test("a first short line is passed on at once", () => {
  expect(new BomDecoder("input").write(Buffer.from("a\n")).toString()).toBe("a\n");
});

test("cut UTF-16 and UTF-32 are refused by name", () => {
  expect(() => decodeByBom(Buffer.from("fffe410042", "hex"), "x.txt")).toThrow("x.txt is marked as UTF-16");
  expect(() => decodeByBom(Buffer.from("fffe000041000000", "hex"), "x.txt")).toThrow("x.txt is UTF-32");
});
