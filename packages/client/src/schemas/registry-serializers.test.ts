import { expect, test } from "vitest";
import { RecordDecoder } from "../consume/records.ts";
import { MillraceError } from "../errors.ts";
import { RegistrySerializers } from "./registry-serializers.ts";

const PAYMENT = JSON.stringify({
  type: "record",
  name: "Payment",
  fields: [
    { name: "id", type: "long" },
    { name: "total", type: { type: "bytes", logicalType: "decimal", precision: 30, scale: 2 } },
    { name: "raw", type: "bytes" },
    { name: "rate", type: ["null", "double"] },
  ],
});
const context = { topic: "t", part: "value" } as const;

/** Schema 1 is a string, 2 a payment, 3 is denied, 4 cannot be reached, and there are no others. */
function setUp() {
  const asked: number[] = [];
  const serializers = new RegistrySerializers({
    async describeSchema({ id }) {
      asked.push(id);
      if (id > 2)
        throw new MillraceError({ 3: "PERMISSION_DENIED", 4: "UNAVAILABLE" }[id] ?? "NOT_FOUND", "No.");
      const text = id === 1 ? '"string"' : PAYMENT;
      return { schema: { id, type: "AVRO", text, references: [] }, referenced: [] };
    },
  });
  return { asked, serializers };
}

const recordOf = (id: number, text: string) => ({
  topic: "t",
  partition: 0,
  offset: 0,
  headers: [],
  value: Buffer.from([0, 0, 0, 0, id, 2 * text.length, ...Buffer.from(text)]),
});

async function readAll(valueSerializer, records) {
  const decoder = new RecordDecoder({ valueSerializer });
  const seen = [];
  while (seen.length < records.length) {
    const decoded = decoder.decode(records, seen.length, 100);
    if (decoded instanceof Promise) await decoded;
    else seen.push(...(Array.isArray(decoded) ? decoded.map(({ value }) => value) : [decoded.code]));
  }
  return seen;
}

test("longs, decimals, bytes and NaN come back as they were written", async () => {
  const serializer = await setUp().serializers.serializer({ id: 2 });
  const payment = { id: -(2n ** 63n), total: "12345678901234567890.10" };
  const bytes = serializer.serialize({ ...payment, raw: Buffer.from([0, 255]), rate: Number.NaN }, context);
  expect(serializer.deserialize(bytes, context)).toEqual({ ...payment, raw: "\0\xff", rate: "NaN" });
});

test("each schema is fetched once, and only a record whose schema does not exist is unreadable", async () => {
  const { asked, serializers } = setUp();
  const records = [recordOf(1, "a"), recordOf(9, "b"), recordOf(1, "c"), recordOf(9, "d")];
  expect(await readAll(serializers.deserializer({}), records)).toEqual(["a", "DATA_LOSS", "c", "DATA_LOSS"]);
  expect(asked).toEqual([1, 9]);
});

test.each([
  [3, "PERMISSION_DENIED"],
  [4, "UNAVAILABLE"],
])("a failure to fetch schema %i ends the loop with %s, each time", async (id, code) => {
  const deserializer = setUp().serializers.deserializer({});
  for (const records of [[recordOf(1, "a"), recordOf(id, "b")], [recordOf(id, "b")]])
    await expect(readAll(deserializer, records)).rejects.toMatchObject({ code });
});

test("a serializer whose prepare always waits is asked once for each record", async () => {
  let count = 0;
  const serializer = { prepare: async () => void count++, deserialize: () => count };
  expect(await readAll(serializer, [recordOf(1, "a"), recordOf(1, "b")])).toHaveLength(2);
  expect(count).toBe(2);
});

test("a header can name the schema", async () => {
  const headers = [{ key: "__value_schema_id", value: Buffer.from([0, 0, 0, 0, 1]) }];
  const record = { ...recordOf(1, ""), headers, value: Buffer.from("\x04hi") };
  expect(await readAll(setUp().serializers.deserializer({}), [record])).toEqual(["hi"]);
});
