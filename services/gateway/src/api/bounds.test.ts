import { expect, test } from "vitest";
import { checkBounds } from "./bounds.ts";
import { loadProtos } from "./protos.ts";

const type = loadProtos().lookupType("ProduceStreamRequest");
const LONG = "é".repeat(16_384);

test.each([
  ["topic", { topic: LONG }],
  ["records[1].topic", { records: [{ topic: "t" }, { topic: LONG }] }],
  ["records[0].headers[1].key", { records: [{ headers: [{ key: "k" }, { key: LONG }] }] }],
  ["records[0].timestampMs", { records: [{ timestampMs: 2 ** 53 }] }],
  ["options.acks", { records: [], options: { acks: 9 } }],
])("a value out of bounds is named as %s", (field, request) => {
  const failure = expect.objectContaining({ code: "INVALID_ARGUMENT", field });
  expect(() => checkBounds(type, request)).toThrow(expect.objectContaining({ failure }));
});

test("long bytes, exact times and absent options are within bounds", () => {
  const request = { records: [{ value: Buffer.from(LONG), timestampMs: 2n ** 60n }], options: null };
  expect(checkBounds(type, request)).toBe(request);
});
