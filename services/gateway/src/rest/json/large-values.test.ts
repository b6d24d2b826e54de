import { text as readText } from "node:stream/consumers";
import fc from "fast-check";
import { expect, test } from "vitest";
import { renderRecords } from "../http/record-formats.ts";
import { compactBytes } from "./json-bytes.ts";
import { compact } from "./json-text.ts";

function parses(text) {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

test("the check of large JSON agrees with JSON.parse, on sound and on damaged texts", () => {
  const edit = fc.tuple(fc.nat(), fc.nat(2), fc.constantFrom("", ...'{}[],:" \n\\u0-.eE+x'));
  fc.assert(
    fc.property(
      fc.jsonValue({ maxDepth: 3 }),
      fc.nat(2),
      fc.array(edit, { maxLength: 2 }),
      (value, indent, edits) => {
        let text = JSON.stringify(value, null, indent);
        for (const [place, cut, added] of edits) {
          const at = place % (text.length + 1);
          text = text.slice(0, at) + added + text.slice(at + cut);
        }
        expect(compactBytes(Buffer.from(text))?.toString()).toBe(parses(text) ? compact(text) : undefined);
      },
    ),
    { seed: 14, numRuns: 5000 },
  );
});

test("large keys, values and headers are sent in pieces that join into the same JSON", async () => {
  const words = `a${'é😀"\n'.repeat(250_000)}`;
  const [key, value] = [Buffer.from(words), Buffer.from(JSON.stringify({ words }, null, 1))];
  const binary = Buffer.alloc(2_000_000, 0xfe);
  const records = [
    {
      topic: "t",
      partition: 0,
      offset: 0,
      timestampMs: 1,
      key,
      value,
      headers: [{ key: "h", value: binary }],
    },
  ];
  const rendered = async (format) => {
    const content = renderRecords(records, format);
    expect(typeof content).not.toBe("string");
    return JSON.parse(await readText(content))[0];
  };
  expect(await rendered("json")).toMatchObject({
    key: words,
    key_base64: key.toString("base64"),
    value: { words },
    headers: [{ value: binary.toString(), value_base64: binary.toString("base64") }],
  });
  expect(await rendered("text")).toMatchObject({ key: words, value: value.toString() });
  expect(await rendered("binary")).toMatchObject({
    value: value.toString("base64"),
    headers: [{ value: binary.toString("base64") }],
  });
});
