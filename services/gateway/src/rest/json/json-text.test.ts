import { Readable } from "node:stream";
import fc from "fast-check";
import { expect, test } from "vitest";
import { jsonObjects } from "../v3/json-stream.ts";
import { compact, itemsOf, membersOf } from "./json-text.ts";

const awkward = fc.string({ unit: fc.constantFrom(...'{}[]",:\\ é\n') });
const value = fc.oneof(fc.jsonValue({ maxDepth: 3 }), awkward, fc.dictionary(awkward, awkward));
const spaced = (each: unknown) => JSON.stringify(each, null, 2);

test("the text of each item and member is found, whatever its strings hold", () => {
  const property = fc.property(fc.array(value), awkward, (items, name) => {
    expect(itemsOf(spaced(items)).map(compact)).toEqual(items.map((item) => JSON.stringify(item)));
    expect(compact(membersOf(spaced({ first: 1, [name]: items })).get(name) ?? "")).toBe(
      JSON.stringify(items),
    );
  });
  fc.assert(property, { seed: 1 });
});

test("a stream is cut into its objects wherever its chunks end", async () => {
  const property = fc.asyncProperty(fc.array(value), fc.integer({ min: 1, max: 40 }), async (items, size) => {
    const texts = items.map((data) => spaced({ data }));
    const bytes = Buffer.from(texts.join(size % 2 ? "" : "\r\n"));
    const chunks = Array.from({ length: Math.ceil(bytes.length / size) }, (_, index) =>
      bytes.subarray(index * size, (index + 1) * size),
    );
    expect(
      (await Readable.from(jsonObjects(Readable.from(chunks), 1_000_000)).toArray()).map(String),
    ).toEqual(texts);
  });
  await fc.assert(property, { seed: 1, numRuns: 40 });
});

test("an object that never ends is refused at the limit", async () => {
  function* endless() {
    for (;;) yield Buffer.from('{"a":');
  }
  await expect(jsonObjects(Readable.from(endless()), 100).next()).rejects.toThrow(
    "gateway.max.request.bytes",
  );
});
