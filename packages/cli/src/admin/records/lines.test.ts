import { Readable } from "node:stream";
import { expect, test } from "vitest";
import { LineFormat } from "./line-format.ts";
import { encodingWarningFor, linesOf, MAX_LINE_BYTES } from "./lines.ts";
import { jsonLines, textLines } from "./record-format.ts";

async function split(chunks) {
  const lines = [];
  for await (const some of linesOf(Readable.from(chunks), "input")) lines.push(...some);
  return lines;
}

const text = "é1\r\n\n😀\r2\nlast";

test.each([
  ["UTF-8", Buffer.from(text)],
  ["marked UTF-8", Buffer.from(`\ufeff${text}\r\n`)],
  ["UTF-16LE", Buffer.from(`\ufeff${text}`, "utf16le")],
  ["UTF-16BE", Buffer.from(`\ufeff${text}\n`, "utf16le").swap16()],
])("%s gives the same lines wherever its chunks are cut", async (_, bytes) => {
  for (let at = 0; at <= bytes.length; at++) {
    expect((await split([bytes.subarray(0, at), bytes.subarray(at)])).map(String)).toEqual([
      "é1",
      "",
      "😀\r2",
      "last",
    ]);
  }
});

test("other bytes pass unchanged, and an endless line is refused by its number", async () => {
  expect(await split([Buffer.from([0xe9, 0, 0xff, 10])])).toEqual([Buffer.from([0xe9, 0, 0xff])]);
  await expect(split([Buffer.from("a\n"), Buffer.alloc(MAX_LINE_BYTES + 1, "x")])).rejects.toThrow(
    "input:2:",
  );
});

test("unmarked UTF-16 and lone CRs get a warning, and plain text none", () => {
  expect(encodingWarningFor(Buffer.from("hello", "utf16le"))).toContain("UTF-16");
  expect(encodingWarningFor(Buffer.from("a\rb"))).toContain("CR");
  expect(encodingWarningFor(Buffer.from("hello"))).toBeUndefined();
});

test("a line gives headers, a key and a value, with Kafka's null marker", () => {
  const format = new LineFormat([
    "parse.key=true",
    "parse.headers=true",
    "null.marker=NULL",
    "key.separator=→",
  ]);
  expect(format.parse(Buffer.from("a:1,b:NULL\tNULL→x→y"))).toEqual({
    headers: [
      { key: "a", value: Buffer.from("1") },
      { key: "b", value: null },
    ],
    key: null,
    value: Buffer.from("x→y"),
  });
  expect(() => format.parse(Buffer.from("a:1\tvalue"))).toThrow("key.separator");
  expect(() => new LineFormat(["parse.keys=true"])).toThrow("there is no parse.keys");
});

test("a blank line among keyed ones is refused as blank, not for its separator", () => {
  const format = new LineFormat(["parse.key=true"]);
  for (const line of ["", "  "]) expect(() => format.parse(Buffer.from(line))).toThrow("the line is blank");
  expect(() => format.parse(Buffer.from("k;v"))).toThrow("key.separator");
});

test("a terminal gets control characters escaped, a pipe gets the bytes, and JSON loses none", () => {
  const record = {
    key: Buffer.from([0x9b, 0x41]),
    value: Buffer.from("é\x1b[2J\n\u009b\u202e\t"),
    headers: [{ key: "\x07", value: null }],
  };
  const properties = ["print.key=true", "print.headers=true"];
  expect(String(textLines(properties, true)([record]))).toBe(
    "\\x07:null\t\\x9bA\té\\x1b[2J\\n\\u009b\\u202e\t\n",
  );
  expect(textLines([], false)([record])).toEqual(Buffer.concat([record.value, Buffer.from("\n")]));
  expect(jsonLines([record])).not.toContain("\u009b");
  expect(JSON.parse(jsonLines([record]))).toMatchObject({ keyBase64: "m0E=", value: String(record.value) });
});
