import { type Cluster, startCluster } from "@millrace/cli/testing";
import { SubjectNameStrategy } from "@millrace/metadata";
import { errorName } from "@millrace/protocol";
import { buildBatch, readRecords } from "@millrace/records";
import { afterAll, beforeAll, expect, test } from "vitest";
import { Grpc } from "../../cluster/gateway/clients.ts";
import { createTopic, fetchFrom, produce, until, WireClient } from "../../harness/index.ts";
import { avro, registryAt, withSchemaId } from "./registry-client.ts";

const VALUES = { "confluent.value.schema.validation": "true" };
let cluster: Cluster;
let client: WireClient;
const send = registryAt(() => cluster.schemaRegistryUrl, { "confluent-accept-unknown-properties": "true" });
const register = async (subject: string, body: object) =>
  (await send(`POST /subjects/${subject}/versions`, body)).id;

beforeAll(async () => {
  cluster = await startCluster({ brokers: 2 });
  client = await WireClient.connect(cluster.brokers[0]);
});
afterAll(async () => {
  await client.close();
  await cluster.stop();
});

/** The error's name, and the indexes of the records that it names. */
async function outcome(topic: string, records: object[], compression = "none"): Promise<string> {
  const batch = buildBatch(records, { timestamp: Date.now(), compression });
  const { errorCode, recordErrors } = await produce(client, topic, batch);
  return [errorName(errorCode), ...recordErrors.map(({ batchIndex }) => batchIndex)].join(" ");
}
const valued = (...ids: number[]) => ids.map((id) => ({ value: withSchemaId(id) }));

test("before there is a registry, a checked topic takes only nulls, and another takes anything", async () => {
  await createTopic(client, "early", { configs: VALUES });
  await createTopic(client, "unchecked");
  expect(await outcome("early", valued(1))).toBe("INVALID_RECORD 0");
  expect(await outcome("early", [{ value: null }, { value: "text" }, { value: "" }])).toBe(
    "INVALID_RECORD 1 2",
  );
  expect(await outcome("early", [{ key: "text", value: null }])).toBe("NONE");
  expect(await outcome("unchecked", valued(1))).toBe("NONE");
  // The registry's topic is on the other broker, so that the checks cross the network.
  await createTopic(client, "_schemas", { replicas: [[2]], configs: { "cleanup.policy": "compact" } });
});

test("a schema is accepted as soon as it is registered, for its own topic only, and until it is deleted", async () => {
  await createTopic(client, "orders", { configs: VALUES });
  const [foreign, ids] = [await register("other-value", avro("Other")), []];
  for (let version = 1; version <= 20; version++) {
    ids.push(await register("orders-value", avro("Order", `f${version}?`)));
    expect(await outcome("orders", valued(ids.at(-1)))).toBe("NONE");
  }
  const { records } = await fetchFrom(client, "orders", 0);
  expect([...readRecords(records)].map(({ value }) => value.readInt32BE(1))).toEqual(ids);
  for (const compression of ["none", "gzip", "zstd"])
    expect(await outcome("orders", valued(ids[0], foreign, foreign, ids[1], 9999), compression)).toBe(
      "INVALID_RECORD 1 2 4",
    );
  await send("DELETE /subjects/orders-value/versions/1");
  await until(async () => (await outcome("orders", valued(ids[0]))) === "INVALID_RECORD 0");
});

test("a batch that is too heavy for the event loop is checked too", async () => {
  await createTopic(client, "heavy", { configs: VALUES });
  const id = await register("heavy-value", avro("Heavy"));
  const large = (each: number) => [{ value: withSchemaId(each, "x".repeat(900_000)) }];
  expect(await outcome("heavy", large(id), "gzip")).toBe("NONE");
  expect(await outcome("heavy", large(id + 1), "gzip")).toBe("INVALID_RECORD 0");
});

test("keys are checked by their own config, and a header's GUID wins over the payload", async () => {
  await createTopic(client, "keyed", { configs: { "confluent.key.schema.validation": "true" } });
  const { id, guid } = await send("POST /subjects/keyed-key/versions", avro("Key"));
  const named = (hex: string) => [
    { key: "other", value: "x" },
    { key: "__key_schema_id", value: Buffer.from(`01${hex.replaceAll("-", "")}`, "hex") },
  ];
  expect(await outcome("keyed", [{ key: withSchemaId(id), value: "text" }])).toBe("NONE");
  expect(await outcome("keyed", [{ key: "text", value: null, headers: named(guid) }])).toBe("NONE");
  const unknown = { key: withSchemaId(id), value: null, headers: named("0".repeat(32)) };
  expect(await outcome("keyed", [unknown])).toBe("INVALID_RECORD 0");
});

test("the record strategies look for the schema under its own name", async () => {
  for (const [topic, strategy] of Object.entries({
    r: SubjectNameStrategy.record,
    t: SubjectNameStrategy.topicRecord,
  }))
    await createTopic(client, topic, {
      configs: { ...VALUES, "confluent.value.subject.name.strategy": strategy },
    });
  const proto = {
    schemaType: "PROTOBUF",
    schema: 'syntax = "proto3"; package shop; message A {} message B {}',
  };
  const ids = [
    await register("shop.Order", avro("shop.Order")),
    await register("t-shop.B", proto),
    await register("shop.Misnamed", avro("shop.Refund")),
  ];
  expect(await outcome("r", valued(...ids))).toBe("INVALID_RECORD 1 2");
  expect(await outcome("t", valued(...ids))).toBe("INVALID_RECORD 0 2");
});

test("through the gateway, only the records at fault fail", async () => {
  const api = new Grpc(cluster.gateway.grpc);
  const id = await register("early-value", avro("Early"));
  const { results } = await api.call("Produce", { topic: "early", records: valued(id, 9999, id) });
  api.client.close();
  expect(results.map(({ failure }) => failure?.message)).toEqual([
    undefined,
    expect.stringContaining("schema 9999 is not registered under the subject early-value"),
    undefined,
  ]);
});

test("while the registry's topic is offline, known ids pass and others get an error that is retried", async () => {
  const id = await register("early-value", avro("Early"));
  await cluster.stopBroker(2);
  expect(await outcome("early", valued(id))).toBe("NONE");
  expect(await outcome("early", valued(9999))).toBe("REQUEST_TIMED_OUT");
});
