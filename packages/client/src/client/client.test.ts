import { once } from "node:events";
import { createServer } from "node:net";
import { expect, test } from "vitest";
import { Client, serializers } from "../index.ts";

async function deadAddress() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return `127.0.0.1:${port}`;
}

const context = { topic: "t", part: "value" };

test("JSON keeps whole numbers beyond 2^53, and leaves digits in strings and fractions alone", () => {
  const json = serializers.json();
  const text = '{"a":[-9007199254740993,9007199254740991,0.12345678901234566],"b":"\\"12345678901234567890"}';
  const value = json.deserialize(Buffer.from(text), context);
  expect(value).toEqual({
    a: [-9007199254740993n, 9007199254740991, 0.12345678901234566],
    b: '"12345678901234567890',
  });
  expect(Buffer.from(json.serialize(value, context)).toString()).toBe(text);
  expect(() => json.deserialize(Buffer.from("{12345678901234567890:1}"), context)).toThrow(SyntaxError);
});

test.each([
  ["deleteAcls", { filters: [{ operation: "raed" }] }, "filters[0].operation"],
  ["deleteAcls", { filters: [{ principle: "User:a" }] }, "filters[0].principle"],
  ["createTopic", { topic: "t", partitionCount: 2 ** 32 + 1 }, "partitionCount"],
  ["deleteRecords", { before: [{ offset: Number.NaN }] }, "before[0].offset"],
  ["resetOffsets", { shiftBy: 1, to: { earliest: true } }, "to"],
  ["resetOffsets", { execute: "false" }, "execute"],
])("%s refuses %j, which the encoder would change", async (method, request, field) => {
  const client = new Client({ gateway: await deadAddress() });
  await expect(client.admin[method](request)).rejects.toMatchObject({ code: "INVALID_ARGUMENT", field });
  await client.close();
});

test("a record with no value is not taken for a tombstone", async () => {
  const producer = new Client({ gateway: await deadAddress() }).producer({ topic: "t" });
  await expect(producer.send({ key: "k", vaule: "v" })).rejects.toMatchObject({ field: "value" });
});

test("a topic name that would end the shared stream is refused before it is sent", async () => {
  const producer = new Client({ gateway: await deadAddress() }).producer();
  await expect(producer.send({ topic: "a b", value: "" })).rejects.toMatchObject({
    field: "topic",
    outcomeUnknown: false,
  });
});

test("with no gateway, every kind of call fails for certain and names the address", async () => {
  const gateway = await deadAddress();
  const client = new Client({ gateway, connectTimeoutMs: 0 });
  const first = (records) => records[Symbol.asyncIterator]().next();
  const calls = [
    client.admin.listTopics(),
    client.admin.deleteTopic({ topic: "t" }),
    client.producer().send({ topic: "t", value: "" }),
    first(client.read({ topic: "t" })),
    first(client.subscribe({ group: "g", topics: ["t"] })),
  ];
  for (const { reason } of await Promise.allSettled(calls)) {
    expect(reason).toMatchObject({
      code: "UNAVAILABLE",
      outcomeUnknown: false,
      message: expect.stringContaining(gateway),
    });
  }
  await client.close();
});

test("an abort or a close ends the search for a gateway", async () => {
  const client = new Client({ gateway: await deadAddress(), connectTimeoutMs: 600_000 });
  await expect(client.admin.listTopics({}, { signal: AbortSignal.timeout(1) })).rejects.toMatchObject({
    name: "TimeoutError",
  });
  await Promise.all([
    expect(client.admin.listTopics()).rejects.toMatchObject({ code: "CANCELLED" }),
    client.close(),
  ]);
});

test.each([
  { gateway: "http://host:1" },
  { gateway: [] },
  { gateway: "host:99999" },
  { tls: { ca: "ca.pem" } },
  { clientId: "a\nb" },
  { clientId: "a".repeat(256) },
])("the options %j are refused at once", (options) => {
  expect(() => new Client(options)).toThrow(expect.objectContaining({ code: "INVALID_ARGUMENT" }));
});
