import fc from "fast-check";
import { expect, test } from "vitest";
import { parseProperties } from "./properties.ts";
import { propertiesEntries } from "./sources.ts";

const pairs = (text) => parseProperties(text, "f").map(({ name, value }) => [name, value]);
const read = (bytes) => propertiesEntries(bytes, "f").map(({ name, value }) => [name, value]);

test.each([
  [
    "a=1\r\nb:2\rc 3\n\td \t= 4 ",
    [
      ["a", "1"],
      ["b", "2"],
      ["c", "3"],
      ["d", "4 "],
    ],
  ],
  ["# a=1\n ! b=2\n\nc=x # y", [["c", "x # y"]]],
  ["a=1,\\\n    2,\\\r\n  #3", [["a", "1,2,#3"]]],
  ["# no \\\na=1", [["a", "1"]]],
  [
    "a=c:\\\\\nb=2",
    [
      ["a", "c:\\"],
      ["b", "2"],
    ],
  ],
  [
    "a=1\\\n\nb=2\\",
    [
      ["a", "1"],
      ["b", "2"],
    ],
  ],
  ["a\\=b\\ c==\\u00e9\\t\\q", [["a=b c", "=é\tq"]]],
  ["alone", [["alone", ""]]],
])("%j is read as Java reads it", (text, expected) => {
  expect(pairs(text)).toEqual(expected);
});

test("a broken escape names its line", () => {
  expect(() => pairs("a=1\nlog.dirs=C:\\users")).toThrow("f:2: \\u needs four hex digits");
});

test("any name and value survive being escaped", () => {
  const escaped = (text) =>
    text.replace(/[^a-z]/g, (c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, "0")}`);
  const text = fc.string({ unit: "binary", minLength: 1 });
  const property = fc.property(text, text, (name, value) => {
    expect(pairs(`${escaped(name)} = ${escaped(value)}`)).toEqual([[name, value]]);
  });
  fc.assert(property, { seed: 1 });
});

const TEXT = "broker.rack=Zürich\r\nbroker.id=7";
const utf16 = (text) => Buffer.from(text, "utf16le");

test.each([
  ["UTF-8", Buffer.from(TEXT)],
  ["UTF-8 with a mark", Buffer.from(`\ufeff${TEXT}`)],
  ["UTF-16LE", utf16(`\ufeff${TEXT}`)],
  ["UTF-16BE", utf16(`\ufeff${TEXT}`).swap16()],
  ["UTF-16LE with no mark", utf16(TEXT)],
  ["UTF-16BE with no mark", utf16(TEXT).swap16()],
  ["ISO 8859-1", Buffer.from(TEXT, "latin1")],
  ["two marked files joined", Buffer.from(`\ufeff${TEXT.replace("\n", "\n\ufeff")}`)],
  ["DOS text", Buffer.from(`${TEXT}\x1a`)],
])("a file saved as %s gives the same settings", (_, bytes) => {
  expect(read(bytes)).toEqual([
    ["broker.rack", "Zürich"],
    ["broker.id", "7"],
  ]);
});

test("a binary file is refused", () => {
  expect(() => read(Buffer.from([0x1f, 0x8b, 8, 0, 0, 0]))).toThrow("f is not a text file");
});
