import fc from "fast-check";
import { expect, test } from "vitest";
import { draftOf, encodeDraft } from "../views/records/draft.ts";
import { preview } from "./bytes.ts";
import { localTime } from "./format.ts";
import { layOutJson } from "./json.ts";

const laidOut = (json: string) => [...layOutJson(json)].map(({ text }) => text).join("");

test("JSON is indented as JSON.stringify would, whatever its spacing", () => {
  const property = fc.property(fc.jsonValue({ maxDepth: 5 }), fc.constantFrom(0, 4, "\t"), (value, space) => {
    expect(laidOut(JSON.stringify(value, null, space))).toBe(JSON.stringify(value, null, 2));
  });
  fc.assert(property, { seed: 1 });
});

test("JSON keeps its digits, its order and its repeated keys", () => {
  expect(laidOut('{"2":1.50,"1":9007199254740993,"1" :0}')).toBe(
    '{\n  "2": 1.50,\n  "1": 9007199254740993,\n  "1": 0\n}',
  );
});

test("any bytes come back unchanged from being opened for editing", async () => {
  const texts = fc.oneof(fc.string({ unit: "binary" }), fc.constant("\ufeffmarked"));
  const property = fc.asyncProperty(fc.oneof(fc.uint8Array(), texts), async (content) => {
    const base64 = Buffer.from(content).toString("base64");
    expect(await encodeDraft(draftOf(base64), "Value")).toBe(base64);
  });
  await fc.assert(property, { seed: 1 });
});

test("a preview is cut between characters, and shows other bytes as hex", () => {
  expect(preview(Buffer.from("a€€€").toString("base64"), 6)).toBe("a€…");
  expect(preview(Buffer.from([0, 255]).toString("base64"), 6)).toBe("0x 00 ff");
});

test("a timestamp beyond any date is shown as its number", () => {
  expect(localTime(Number.MAX_SAFE_INTEGER)).toBe("9007199254740991");
});
