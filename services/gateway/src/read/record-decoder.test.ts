import { loadFormat } from "@millrace/schemas";
import { expect, test } from "vitest";
import { GatewayError } from "../messages/errors.ts";
import { RecordDecoder } from "./record-decoder.ts";

/** Schema 1 is an Avro string, and there are no others. */
function setUp({ hasTopic = true, failsInOutage = false } = {}) {
  const world = { nowMs: 0, lookups: 0, failure: undefined };
  const registry = {
    isKnown: ({ id }) => id === 1,
    async byId({ id }) {
      world.lookups++;
      if (world.failure || id !== 1)
        throw world.failure ?? new GatewayError("NOT_FOUND", `Schema ${id} not found.`);
      return { id };
    },
    parse: async () => (await loadFormat("AVRO")).parse('"string"'),
  };
  const client = { clock: { monotonicMs: () => world.nowMs }, signal: new AbortController().signal };
  const schemas = { hasTopic, as: async () => registry };
  const decoder = new RecordDecoder(schemas, client, { style: "plain", failsInOutage });
  const decode = async (id: number, payload = "\x04hi") =>
    (await decoder.decode({ headers: [], value: Buffer.from([0, 0, 0, 0, id, ...Buffer.from(payload)]) }))
      .decodedValue;
  return { world, decoder, decode };
}

test("a record that does not fit its schema has the reason, and the next is decoded", async () => {
  const { world, decode } = setUp();
  expect((await decode(1, "\x08hi")).problem).toContain("It does not fit schema 1.");
  expect(await decode(1)).toEqual({ schemaId: 1, schemaType: "AVRO", message: "", json: '"hi"' });
  expect(world.lookups).toBe(1);
});

test("the registry is not asked about plain records, or on a cluster that has no schemas", async () => {
  const { world, decoder, decode } = setUp({ hasTopic: false });
  const plain = { headers: [], key: Buffer.alloc(4), value: Buffer.from("text") };
  expect(decoder.decode(plain)).toBe(plain);
  expect((await decode(1)).problem).toBe("Schema 1 not found.");
  expect(world.lookups).toBe(0);
});

test("bytes that only look like ids cost few lookups, and do not hide a real schema", async () => {
  const { world, decode } = setUp();
  for (let id = 2; id < 200; id++) expect((await decode(id)).problem).toBe(`Schema ${id} not found.`);
  expect(world.lookups).toBe(20);
  expect((await decode(1)).json).toBe('"hi"');
});

test("a caller who loses the right to a schema stops getting its JSON", async () => {
  const { world, decode } = setUp();
  await decode(1);
  Object.assign(world, { nowMs: 1000, failure: new GatewayError("PERMISSION_DENIED", "No right.") });
  expect(await decode(1)).toEqual({ schemaId: 1, schemaType: "", message: "", problem: "No right." });
});

test("an outage is waited for once and given as the reason, unless the reader must fail", async () => {
  const [lenient, strict] = [setUp(), setUp({ failsInOutage: true })];
  for (const { world } of [lenient, strict]) world.failure = new GatewayError("UNAVAILABLE", "No leader.");
  for (const id of [2, 3]) expect((await lenient.decode(id)).problem).toBe("No leader.");
  expect(lenient.world.lookups).toBe(1);
  await expect(strict.decode(2)).rejects.toThrow("No leader.");
});
