import { type Cluster, startCluster } from "@millrace/cli/testing";
import { schemaProblems } from "@millrace/gateway/testing";
import { until } from "@millrace/runtime/testing";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import type { AnyMessage } from "./clients.ts";
import { http } from "./http.ts";

let cluster: Cluster;
let base: string;
let v3: string;

const send = (method: string, path: string, body?: unknown) => http(method, `${v3}/${path}`, { body });
const get = async (path: string) => (await send("GET", path)).json;
const create = (topic_name: string, more = {}) => send("POST", "topics", { topic_name, ...more });
const valuesIn = async (topic: string) =>
  (await http("GET", `${base}/topics/${topic}/records`)).json.map(({ value }: AnyMessage) => value);

beforeAll(async () => {
  cluster = await startCluster({
    brokers: 2,
    settings: {
      "auto.create.topics.enable": false,
      "authorizer.class.name": "acl",
      "super.users": "User:ANONYMOUS",
    },
  });
  base = cluster.gateway.http;
  v3 = (await http("GET", `${base}/v3/clusters`)).json.data[0].metadata.self;
  await create("plain", { replicas_assignments: [{ partition_id: 0, broker_ids: [1] }] });
});
afterAll(() => cluster.stop());

const CONFIG = "name is_default is_read_only is_sensitive source synonyms";
/** What Confluent's reference requires of each kind, besides kind, metadata and cluster_id. */
const REQUIRED: Record<string, string> = {
  KafkaCluster: "acls brokers broker_configs consumer_groups topics partition_reassignments",
  KafkaBroker: "broker_id configs partition_replicas",
  KafkaTopic:
    "topic_name is_internal replication_factor partitions_count partitions configs partition_reassignments",
  KafkaPartition: "topic_name partition_id replicas reassignment",
  KafkaPartitionWithOffsets: "topic_name partition_id earliest_offset latest_offset",
  KafkaReplica: "topic_name partition_id broker_id is_leader is_in_sync broker",
  KafkaTopicConfig: `topic_name ${CONFIG}`,
  KafkaBrokerConfig: `broker_id ${CONFIG}`,
  KafkaClusterConfig: `config_type ${CONFIG}`,
  KafkaAcl: "resource_type resource_name pattern_type principal host operation permission",
  KafkaConsumerGroup:
    "consumer_group_id is_simple partition_assignor state type is_mixed_consumer_group coordinator consumers lag_summary",
  KafkaConsumer: "consumer_group_id consumer_id client_id assignments",
  KafkaConsumerAssignment: "consumer_group_id consumer_id topic_name partition_id partition lag",
  KafkaConsumerLag:
    "consumer_group_id topic_name partition_id current_offset log_end_offset lag consumer_id client_id",
  KafkaConsumerGroupLagSummary:
    "consumer_group_id max_lag_consumer_id max_lag_client_id max_lag_topic_name max_lag_partition_id max_lag total_lag max_lag_consumer max_lag_partition",
};

const acl = {
  resource_type: "TOPIC",
  resource_name: "a&b ",
  pattern_type: "PREFIXED",
  principal: "User:CN=x,O=y",
  host: "*",
  operation: "READ",
  permission: "ALLOW",
};

test("every link leads to a reply that has the required fields, and that fits the OpenAPI document", async () => {
  await send("POST", "topics/plain/records", { value: { type: "JSON", data: 1 } });
  await send("POST", "acls", { ...acl, resource_name: "linked" });
  await send("PUT", "broker-configs/log.retention.ms", { value: "86400000" });
  const { base_uri } = (
    await http("POST", `${base}/consumers/a%2Fb`, { body: { "auto.offset.reset": "earliest" } })
  ).json;
  onTestFinished(async () => void (await http("DELETE", base_uri)));
  await http("POST", `${base_uri}/subscription`, { body: { topics: ["plain"] } });
  await http("GET", `${base_uri}/records?timeout=30000`);
  await http("POST", `${base_uri}/offsets`);

  const { paths } = (await http("GET", `${base}/openapi.json`)).json;
  // A path with no parameter where another has one is the better match.
  const templates = Object.keys(paths).sort((a, b) => a.split("{").length - b.split("{").length);
  const unlinked = [
    "topics/plain/partitions/0/offset",
    "topics/-/configs",
    "brokers/-/configs",
    "consumer-groups/a%2Fb/lags",
  ];
  const urls = new Set([`${base}/v3/clusters`, ...unlinked.map((path) => `${v3}/${path}`)]);
  const [kinds, visited] = [new Set<string>(), new Set<string>()];
  for (const url of urls) {
    const template = templates.find((path) =>
      new RegExp(`^${path.replace(/\{\w+\}/g, "[^/]+")}$`).test(new URL(url).pathname),
    );
    const { status, json } = await http("GET", url);
    visited.add(template ?? url);
    if (url.endsWith("/0/reassignment")) {
      expect(json.error_code).toBe(404);
      continue;
    }
    expect(status, url).toBe(200);
    const { schema } = paths[template ?? ""].get.responses[200].content["application/json"];
    expect(schemaProblems(schema, json), url).toEqual([]);
    for (const resource of json.data?.slice(0, 2) ?? [json]) {
      kinds.add(resource.kind);
      expect(Object.keys(resource), url).toEqual(
        expect.arrayContaining(["cluster_id", ...(REQUIRED[resource.kind] ?? "?").split(" ")]),
      );
      urls.add(resource.metadata.self);
      for (const field of Object.values<AnyMessage>(resource)) if (field?.related) urls.add(field.related);
    }
  }
  expect([...kinds].sort()).toEqual(Object.keys(REQUIRED).sort());
  expect([...visited].sort()).toEqual(
    templates.filter((path) => path.startsWith("/v3/") && paths[path].get).sort(),
  );
});

describe("topics", () => {
  test.each([
    ["map", { replicas_assignments: { 1: [1, 2], 0: [2, 1] } }],
    ["maps", { replicas_assignments: [{ 0: [2, 1] }, { 1: [1, 2] }] }],
    [
      "counted",
      { replicas_assignments: { 0: [2, 1], 1: [1, 2] }, partitions_count: 2, replication_factor: 2 },
    ],
  ])("replicas_assignments places the replicas (%s)", async (name, body) => {
    const { status, json, headers } = await create(name, body);
    expect([status, json.partitions_count, headers.location]).toEqual([201, 2, `${v3}/topics/${name}`]);
    const replicas = await get(`topics/${name}/partitions/0/replicas`);
    expect(replicas.data.map(({ broker_id }: AnyMessage) => broker_id)).toEqual([2, 1]);
  });

  test("a topic takes -1 for a default, an empty map, and numbers with or without quotes", async () => {
    const configs = [{ name: "retention.ms", value: 5000 }];
    const body = { partitions_count: "3", replication_factor: -1, replicas_assignments: {}, configs };
    expect((await create("loose", body)).json).toMatchObject({
      partitions_count: 3,
      authorized_operations: [],
    });
    expect((await get("topics/loose/configs/retention.ms")).value).toBe("5000");
  });

  test("a topic and the list show the caller's rights when asked", async () => {
    const rights = { authorized_operations: expect.arrayContaining(["READ", "DESCRIBE_CONFIGS"]) };
    expect(await get("topics/plain?include_authorized_operations=true")).toMatchObject(rights);
    expect((await get("topics?includeAuthorizedOperations=true")).data[0]).toMatchObject(rights);
  });

  test("a partition's offset and a broker's replicas are those of the logs", async () => {
    await create("placed", { replicas_assignments: { 0: [2], 1: [1] } });
    await send("POST", "topics/placed/records", '{"partition_id":0}'.repeat(3));
    await http("POST", `${base}/v1/DeleteRecords`, {
      body: { before: [{ topic: "placed", partition: 0, offset: 1 }] },
    });
    expect(await get("topics/placed/partitions/0/offset?offset_type=earliest_and_latest")).toMatchObject({
      earliest_offset: 1,
      latest_offset: 3,
    });
    const { data } = await get("brokers/2/partition-replicas");
    expect(data.filter(({ topic_name }: AnyMessage) => topic_name === "placed")).toMatchObject([
      { partition_id: 0, broker_id: 2, is_leader: true },
    ]);
  });
});

describe("configs", () => {
  test("the lists of all topics' and all brokers' configs hold each owner's own list", async () => {
    await Promise.all(Array.from({ length: 33 }, (_, index) => create(`many-${index}`)));
    const [ofTopics, ofBrokers] = [await get("topics/-/configs"), await get("brokers/-/configs")];
    expect([...new Set(ofTopics.data.map(({ topic_name }: AnyMessage) => topic_name))]).toEqual(
      (await get("topics")).data.map(({ topic_name }: AnyMessage) => topic_name),
    );
    expect(ofTopics.data.filter(({ topic_name }: AnyMessage) => topic_name === "plain")).toEqual(
      (await get("topics/plain/configs")).data,
    );
    expect(ofBrokers.data).toEqual([
      ...(await get("brokers/1/configs")).data,
      ...(await get("brokers/2/configs")).data,
    ]);
  });

  test("one request alters several topics, and lists those that fail", async () => {
    await create("altered");
    const alter = (value: string, ...topics: string[]) =>
      send("POST", "topics/-/configs:alter", {
        data: topics.map((topic_name) => ({ topic_name, configs: [{ name: "retention.ms", value }] })),
      });
    expect((await alter("7000", "altered")).status).toBe(204);
    expect(await alter("8000", "absent", "altered")).toMatchObject({
      status: 207,
      json: { failures: [{ topic_name: "absent", error_code: 40403 }] },
    });
    expect((await get("topics/altered/configs/retention.ms")).value).toBe("8000");
  });
});

describe("records", () => {
  test("a batch is answered with 207, and each entry succeeds or fails under its id", async () => {
    await create("batched", { configs: [{ name: "max.message.bytes", value: "500" }] });
    const entries = [
      { id: "first", value: { type: "JSON", data: "BIG" }, timestamp: "2026-02-05T19:14:42Z" },
      { id: "unreadable", value: { type: "BINARY", data: "not base64!" } },
      { id: "large", value: { type: "STRING", data: "x".repeat(1000) } },
      { id: "last", key: { type: "STRING", data: "k" }, value: { type: "JSON", data: 2 } },
    ];
    const body = JSON.stringify({ entries }).replace('"BIG"', "12345678901234567890");
    expect(await send("POST", "topics/batched/records:batch", body)).toMatchObject({
      status: 207,
      json: {
        successes: [
          {
            id: "first",
            topic_name: "batched",
            partition_id: 0,
            offset: 0,
            value: { type: "JSON", size: 20 },
          },
          { id: "last", offset: 1, key: { type: "STRING", size: 1 } },
        ],
        failures: [
          { id: "unreadable", error_code: 400 },
          { id: "large", error_code: 413 },
        ],
      },
    });
    expect((await http("GET", `${base}/topics/batched/records`)).text).toContain(
      '"value":12345678901234567890,',
    );
    expect(await send("POST", "topics/absent/records:batch", { entries: [{ id: "a" }] })).toMatchObject({
      status: 207,
      json: { successes: [], failures: [{ id: "a", error_code: 40403 }] },
    });
  });

  test("null schema fields are taken, and a record that names a schema is not written", async () => {
    await create("schemaless");
    const nulls = {
      subject: null,
      subject_name_strategy: null,
      schema_id: null,
      schema_version: null,
      schema: null,
    };
    const write = async (value: object) =>
      (await send("POST", "topics/schemaless/records", { key: null, value })).json;
    expect((await write({ type: "JSON", data: 1, ...nulls })).error_code).toBe(200);
    expect(await write({ data: 2, schema_id: 7 })).toMatchObject({
      error_code: 400,
      field: "value.schema_id",
    });
    expect(await valuesIn("schemaless")).toEqual([1]);
  });
});

test("ACLs are created, found and deleted, and a deletion must say which", async () => {
  const created = await send("POST", "acls", acl);
  expect([created.status, created.text]).toEqual([201, ""]);
  expect((await http("GET", created.headers.location)).json.data).toMatchObject([acl]);
  expect((await http("GET", `${v3}/acls?${new URLSearchParams(acl)}`)).json.data).toMatchObject([
    { kind: "KafkaAcl", ...acl },
  ]);
  const data = ["WRITE", "DESCRIBE"].map((operation) => ({ ...acl, operation }));
  expect((await send("POST", "acls:batch", { data })).status).toBe(204);
  const operations = ({ data }: AnyMessage) => data.map(({ operation }: AnyMessage) => operation);
  const matching = "acls?resource_type=topic&pattern_type=MATCH&resource_name=a%26b%20c";
  expect(operations(await get(matching))).toEqual(["DESCRIBE", "READ", "WRITE"]);

  const any = "acls?resource_type=ANY&pattern_type=ANY&permission=ANY";
  for (const path of ["acls", any, `${any}&operation=ANY`, `${any}&operation=READ&principle=x`])
    expect((await send("DELETE", path)).status, path).toBe(400);
  expect(operations((await send("DELETE", `${any}&operation=WRITE`)).json)).toEqual(["WRITE"]);
  expect(operations(await get(matching))).toEqual(["DESCRIBE", "READ"]);
});

test.each([
  ["POST", "topics", { topic_name: "t", replication_factor: 9 }, 40002],
  ["POST", "topics", { topic_name: "t", replicas_assignments: { 0: [9] } }, 40002],
  ["POST", "topics", { topic_name: "t", replicas_assignments: { 1: [1] } }, 400],
  ["POST", "topics", { topic_name: "t", replicas_assignments: { first: [1] } }, 400],
  ["POST", "topics", { topic_name: "t", configs: [{ name: "retention.ms", value: "soon" }] }, 40002],
  ["PATCH", "topics/plain", { partitions_count: 1 }, 40002],
  ["GET", "topics/absent/configs", undefined, 40403],
  ["PUT", "topics/absent/configs/retention.ms", { value: "1" }, 40403],
  ["PUT", "topics/plain/configs/absent", { value: "1" }, 404],
  ["DELETE", "topics/plain/configs/absent", undefined, 404],
  ["PUT", "topics/plain/configs/retention.ms", { value: "soon" }, 40002],
  ["GET", "topics/plain/partitions/7/offset", undefined, 40402],
  ["GET", "topics/plain/partitions/0/offset?offset_type=other", undefined, 400],
  ["GET", "topics/absent/partitions/-/reassignment", undefined, 40403],
  ["GET", "brokers/9/partition-replicas", undefined, 404],
  ["POST", "topics/plain/records", "", 422],
  ["POST", "topics/plain/records:batch", { entries: [] }, 400],
  ["POST", "topics/plain/records:batch", { entries: [{ id: "a" }, { id: "a" }] }, 400],
  ["POST", "topics/plain/records:batch", { entries: [{ id: "a b" }] }, 400],
  ["POST", "acls", { ...acl, operation: "ANY" }, 400],
  ["POST", "acls", { ...acl, resource_type: "CLUSTER" }, 40002],
])("%s %s with %j fails with %i", async (method, path, body, error_code) => {
  const { status, json } = await send(method, path, body);
  expect({ status, ...json }).toMatchObject({ status: Number(String(error_code).slice(0, 3)), error_code });
});

test("a move is listed for the cluster, its topic and its partition, and a stopped broker keeps its replicas", async () => {
  await create("moving", { replicas_assignments: { 0: [1] } });
  await create("stranded", { replicas_assignments: { 0: [2] } });
  await cluster.stopBroker(2);
  await until(async () => (await get("brokers")).data.length === 1);
  await http("POST", `${base}/v1/StartReassignment`, {
    body: { moves: [{ topic: "stranded", partition: 0, replicas: [1] }] },
  });
  const move = await get("topics/stranded/partitions/0/reassignment");
  expect(move).toMatchObject({
    kind: "KafkaReassignment",
    topic_name: "stranded",
    partition_id: 0,
    adding_replicas: [1],
    removing_replicas: [2],
    replicas: { related: `${v3}/topics/stranded/partitions/0/replicas` },
  });
  const listed = ["-", "stranded", "moving"].map(
    async (topic) => (await get(`topics/${topic}/partitions/-/reassignment`)).data,
  );
  expect(await Promise.all(listed)).toEqual([[move], [move], []]);
  expect((await get("brokers/2/partition-replicas")).data).toContainEqual(
    expect.objectContaining({ topic_name: "stranded", is_leader: false }),
  );
});
