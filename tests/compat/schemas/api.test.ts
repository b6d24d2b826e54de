import { type Cluster, startCluster } from "@millrace/cli/testing";
import { afterAll, beforeAll, expect, test } from "vitest";
import { Grpc } from "../../cluster/gateway/clients.ts";
import { http } from "../../cluster/gateway/http.ts";
import { until } from "../../harness/index.ts";
import { avro, REGISTRY_TYPE, registryAt } from "./registry-client.ts";

let cluster: Cluster;
let api: Grpc;
const send = registryAt(() => cluster.schemaRegistryUrl);
const topicNames = async () => (await api.call("ListTopics")).topics.map(({ name }) => name);

beforeAll(async () => {
  cluster = await startCluster({ settings: { "gateway.registry.port": 0, "log.cleaner.backoff.ms": 50 } });
  api = new Grpc(cluster.gateway.grpc);
});
afterAll(async () => {
  api.client.close();
  await cluster.stop();
});

/** As another registry on the same topic would. */
function writeOutside(subject: string, value: object | null) {
  const key = Buffer.from(JSON.stringify({ keytype: "SCHEMA", subject, version: 1, magic: 1 }));
  const record = {
    key,
    ...(value && { value: Buffer.from(JSON.stringify({ subject, version: 1, ...value })) }),
  };
  return api.call("Produce", { topic: "_schemas", records: [record] });
}

test("neither reads nor refused writes make the topic, and one with a retention is not written to", async () => {
  expect(await send("GET /subjects")).toEqual([]);
  expect(await send("GET /config")).toEqual({ compatibilityLevel: "BACKWARD" });
  expect(await send("GET /schemas/ids/1")).toBe("40403");
  expect(await send("POST /subjects/a/versions", { schema: "{" })).toBe("42201");
  expect(await topicNames()).toEqual([]);

  await api.call("CreateTopic", { topic: "_schemas" });
  const { json } = await http("POST", `${cluster.schemaRegistryUrl}/subjects/a/versions`, {
    body: avro("A"),
  });
  expect(json).toEqual({ error_code: 50001, message: expect.stringContaining("cleanup.policy=compact") });
  await api.call("DeleteTopic", { topic: "_schemas" });
});

test("subjects, versions and ids are answered in Confluent's forms", async () => {
  const [first, second] = [avro("A", "x"), avro("A", "x", "y?")];
  expect(await send("POST /subjects/a/versions", first)).toEqual({ id: 1 });
  expect(await send("POST /subjects/a/versions", second)).toEqual({ id: 2 });
  expect(await send("POST /subjects/b%2Fc.proto/versions", first)).toEqual({ id: 1 });
  const latest = { subject: "a", version: 2, id: 2, ...second };
  for (const [line, answer, body] of [
    ["GET /subjects", ["a", "b/c.proto"]],
    ["GET /subjects?subjectPrefix=b", ["b/c.proto"]],
    ["GET /subjects?offset=1&limit=-1&deleted=False", ["b/c.proto"]],
    ["GET /subjects/:.:a/versions", [1, 2]],
    ["GET /subjects/a/versions/latest", latest],
    ["GET /subjects/a/versions/-1", latest],
    ["GET /subjects/a/versions/1/schema", JSON.parse(first.schema)],
    ["POST /subjects/a", latest, second],
    ["GET /schemas/ids/1", first],
    ["GET /schemas/ids/2/schema", JSON.parse(second.schema)],
    ["GET /schemas/ids/1/subjects", ["a", "b/c.proto"]],
    ["GET /schemas/ids/2/versions", [{ subject: "a", version: 2 }]],
    ["GET /schemas?latestOnly=true&subjectPrefix=a", [latest]],
    ["GET /contexts", ["."]],
    ["POST /compatibility/subjects/a/versions/1", { is_compatible: false }, avro("A", "y")],
    ["POST /compatibility/subjects/a/versions", { is_compatible: true }, avro("A", "y")],
    ["POST /compatibility/subjects/new/versions/latest", { is_compatible: true }, first],
    ["GET /subjects/new/versions", "40401"],
    ["GET /subjects/a/versions/3", "40402"],
    ["POST /subjects/a", "40403", avro("Other")],
    ["GET /schemas/ids/x", "40403"],
    ["POST /subjects/a/versions", "40901", avro("A", "z")],
    ["POST /subjects/a/versions", "42201", {}],
    ["GET /subjects/a/versions/0", "42202"],
    ["POST /subjects/a/versions", "422", { ...first, references: "none" }],
    ["GET /schemas/ids/1?format=xml", "422"],
    ["GET /associations/resources/-/a", "404"],
  ])
    expect(await send(line, body), line).toEqual(answer);
  const { messages } = await send("POST /compatibility/subjects/a/versions?verbose=true", avro("A", "z"));
  expect(messages).toEqual([expect.stringMatching(/A\.z.*READER_FIELD_MISSING_DEFAULT_VALUE/)]);
  const { topic } = await api.call("DescribeTopic", { topic: "_schemas" });
  expect(topic.partitions).toHaveLength(1);
});

test("configs, modes and deletions follow Confluent's steps", async () => {
  const { id } = await send("POST /subjects/d/versions", avro("D"));
  const references = [{ name: "D", subject: "d", version: 1 }];
  for (const [line, answer, body] of [
    ["GET /config/d", "40408"],
    ["GET /config/d?defaultToGlobal=true", { compatibilityLevel: "BACKWARD" }],
    ["PUT /config/d", "42203", { compatibility: "SIDEWAYS" }],
    ["PUT /config/d", { compatibility: "FULL" }, { compatibility: "FULL" }],
    ["DELETE /config/d", { compatibilityLevel: "FULL" }],
    ["GET /mode/d", "40409"],
    ["PUT /mode/d", "42204", { mode: "WRITEONLY" }],
    ["PUT /mode/d", "42205", { mode: "IMPORT" }],
    ["PUT /mode/e", { mode: "IMPORT" }, { mode: "IMPORT" }],
    ["POST /subjects/e/versions", { id: 70 }, { schema: '["null","D"]', references, id: 70, version: 7 }],
    ["DELETE /mode/e", { mode: "IMPORT" }],
    ["GET /subjects/d/versions/1/referencedby", [70]],
    ["DELETE /subjects/d/versions/1", "42206"],
    ["DELETE /subjects/e?permanent=true", "40405"],
    ["DELETE /subjects/e", [7]],
    ["DELETE /subjects/e", "40404"],
    ["GET /subjects?deletedOnly=true", ["e"]],
    ["GET /subjects/e/versions?deleted=true", [7]],
    ["DELETE /subjects/d/versions/1?permanent=true", "40407"],
    ["DELETE /subjects/d/versions/latest", 1],
    ["DELETE /subjects/d/versions/1", "40406"],
    [`GET /schemas/ids/${id}`, avro("D")],
    ["DELETE /subjects/d/versions/1?permanent=true", "42206"],
    ["DELETE /subjects/e?permanent=true", [7]],
    ["DELETE /subjects/d/versions/1?permanent=true", 1],
    [`GET /schemas/ids/${id}`, "40403"],
  ])
    expect(await send(line, body), line).toEqual(answer);
});

test("only a client that asks for new fields gets a GUID, which finds the schema", async () => {
  const sendAsNew = registryAt(() => cluster.schemaRegistryUrl, {
    "confluent-accept-unknown-properties": "true",
  });
  const { guid } = await sendAsNew("POST /subjects/g/versions", avro("G"));
  expect(await send(`GET /schemas/guids/${guid}`)).toEqual(avro("G"));
  const { guid: later } = await sendAsNew("POST /subjects/g/versions", avro("G", "x?"));
  expect(await send(`GET /schemas/guids/${later}`)).toEqual(avro("G", "x?"));
});

test("the second port serves the registry and nothing else", async () => {
  const { members } = await api.call("DescribeCluster");
  const { port } = members
    .flatMap(({ endpoints }) => endpoints)
    .find(({ listener }) => listener === "registry");
  const get = (path: string) => http("GET", `http://127.0.0.1:${port}${path}`);
  expect(await get("/subjects/a/versions")).toMatchObject({
    text: "[1,2]",
    headers: { "content-type": REGISTRY_TYPE },
  });
  expect([(await get("/")).text, (await get("/topics")).status]).toEqual(["{}", 404]);
});

test("an outside registry's writes show at once, even a deletion that compaction has removed since", async () => {
  await writeOutside("outside", { id: 500, schema: '{ "type": "int" }' });
  expect(await send("POST /subjects/outside", { schema: '{"type":"int"}' })).toMatchObject({ id: 500 });
  expect(await send("POST /subjects/after/versions", avro("After"))).toEqual({ id: 501 });
  expect(await send("GET /subjects/after/versions")).toEqual([1]);

  const configs = { "segment.ms": "1", "delete.retention.ms": "0", "min.cleanable.dirty.ratio": "0" };
  const changes = Object.entries(configs).map(([name, value]) => ({ name, value }));
  await api.call("AlterConfigs", { resource: { topic: "_schemas" }, changes });
  await writeOutside("outside", null);
  await until(async () => {
    await writeOutside("filler", { id: 2, ...avro("A", "x", "y?") });
    return (await api.read({ topic: "_schemas" })).every(({ key }) => !String(key).includes("outside"));
  });
  expect(await send("GET /subjects/outside/versions")).toBe("40401");
  expect(await send("GET /subjects/after/versions")).toEqual([1]);
});

test("known ids are answered while the topic has no leader", async () => {
  await cluster.stopBroker(1);
  const deadlineMs = Date.now() + 1200;
  // A refresh falls due within a second, and fails.
  while (Date.now() < deadlineMs) expect(await send("GET /schemas/ids/1")).toEqual(avro("A", "x"));
  await cluster.startBroker(1);
  expect(await send("GET /subjects/a/versions")).toEqual([1, 2]);
});
