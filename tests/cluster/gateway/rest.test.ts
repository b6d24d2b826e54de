import { once } from "node:events";
import { request } from "node:http";
import { type Cluster, startCluster } from "@millrace/cli/testing";
import { until } from "@millrace/runtime/testing";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import type { AnyMessage } from "./clients.ts";
import { http, openHttp } from "./http.ts";

const V2 = "application/vnd.kafka.v2+json";
const V2_JSON = "application/vnd.kafka.json.v2+json";
const V2_BINARY = "application/vnd.kafka.binary.v2+json";

let cluster: Cluster;
let base: string;
let v3: string;

beforeAll(async () => {
  const settings = {
    "auto.create.topics.enable": false,
    "gateway.max.request.bytes": 100_000,
    "gateway.max.consumer.instances": 2,
    "gateway.allowed.origins": "https://tools.example",
  };
  cluster = await startCluster({ settings });
  base = cluster.gateway.http;
  v3 = (await http("GET", `${base}/v3/clusters`)).json.data[0].metadata.self;
});
afterAll(() => cluster.stop());

const post = (url: string, body?: unknown, type = V2) =>
  http("POST", url, { body, headers: { "content-type": type } });
const get = async (url: string, body?: unknown) => (await http("GET", url, { body })).json;
const create = (topic_name: string, partitions_count = 1) =>
  http("POST", `${v3}/topics`, { body: { topic_name, partitions_count } });
const produce = (topic: string, ...values: unknown[]) =>
  post(`${base}/topics/${topic}`, { records: values.map((value) => ({ value })) }, V2_JSON);

async function tail(topic: string, headers = {}) {
  const response = await openHttp("GET", `${base}/topics/${topic}/tail`, { headers });
  const seen = { text: "", close: () => response.destroy() };
  response.on("data", (chunk) => {
    seen.text += chunk;
  });
  return seen;
}

describe("REST Proxy v2", () => {
  test("JSON numbers beyond 2^53 are stored and read back digit for digit", async () => {
    await create("exact");
    const value = '{"id":12345678901234567890,"f":1.10,"s":"a, \\"b\\": ]"}';
    const sent = await post(
      `${base}/topics/exact`,
      `{"records": [ {"key": 9007199254740993, "value": ${value.replace(",", " ,\n")}} ]}`,
      "application/json",
    );
    expect(sent.json).toEqual({
      offsets: [{ partition: 0, offset: 0, error_code: null, error: null }],
      key_schema_id: null,
      value_schema_id: null,
    });
    await http("POST", `${v3}/topics/exact/records`, { body: `{"value":{"type":"JSON","data":${value}}}` });
    const { text } = await http("GET", `${base}/topics/exact/records`);
    expect(text).toContain(`"key":9007199254740993,"value":${value},`);
    expect(text).toContain(`"key":null,"value":${value},`);
  });

  test("binary records and headers come back, and bytes that are not JSON stop no reader", async () => {
    await create("binary");
    await post(
      `${base}/topics/binary/partitions/0`,
      { records: [{ value: "/wA=", headers: [{ key: "h", value: "aGk=" }] }] },
      V2_BINARY,
    );
    expect(await get(`${base}/topics/binary/records?format=binary`)).toMatchObject([
      { value: "/wA=", headers: [{ key: "h", value: "aGk=" }] },
    ]);
    expect(await get(`${base}/topics/binary/partitions/0/records?offset=0`)).toMatchObject([
      { value_base64: "/wA=", headers: [{ value: "hi" }] },
    ]);
    expect(await get(`${base}/topics/binary/partitions/0/offsets`)).toEqual({
      beginning_offset: 0,
      end_offset: 1,
    });
    expect(await get(`${base}/topics/binary`)).toMatchObject({
      configs: { "cleanup.policy": "delete" },
      partitions: [{ leader: 1, replicas: [{ broker: 1, leader: true, in_sync: true }] }],
    });
  });

  test("v2 consumes, an explicit commit stores the offset plus one, an empty one all that was read, and v3 reports the lag", async () => {
    await create("consumed");
    await produce("consumed", 0, 1, 2, 3);
    const { base_uri } = (
      await post(`${base}/consumers/readers`, {
        name: "one",
        format: "json",
        "auto.offset.reset": "earliest",
        "auto.commit.enable": "false",
      })
    ).json;
    expect((await post(`${base_uri}/subscription`, { topics: ["consumed"] })).status).toBe(204);
    const poll = async () =>
      (await http("GET", `${base_uri}/records?timeout=30000`, { headers: { accept: V2_JSON } })).json.map(
        ({ value }: AnyMessage) => value,
      );
    expect(await poll()).toEqual([0, 1, 2, 3]);
    const at = { topic: "consumed", partition: 0 };
    await post(`${base_uri}/offsets`);
    await post(`${base_uri}/offsets`, { offsets: [{ ...at, offset: 0 }] });
    expect(await get(`${base_uri}/offsets`, { partitions: [at] })).toEqual({
      offsets: [{ ...at, offset: 1, metadata: "" }],
    });
    expect(await get(`${v3}/consumer-groups/readers/lag-summary`)).toMatchObject({
      kind: "KafkaConsumerGroupLagSummary",
      total_lag: 3,
      max_lag_topic_name: "consumed",
    });
    expect((await get(`${v3}/consumer-groups`)).data).toMatchObject([
      { consumer_group_id: "readers", state: "STABLE", partition_assignor: "range" },
    ]);
    await post(`${base_uri}/offsets`);
    expect((await get(`${v3}/consumer-groups/readers/lags`)).data).toMatchObject([
      { current_offset: 4, lag: 0, lag_seconds: 0 },
    ]);
    await post(`${base_uri}/positions`, { offsets: [{ ...at, offset: 2 }] });
    expect(await poll()).toEqual([2, 3]);
    expect(
      (await http("GET", `${base_uri}/records`, { headers: { accept: V2_BINARY } })).json.error_code,
    ).toBe(40601);
    expect((await http("DELETE", base_uri)).status).toBe(204);
    expect((await get(`${v3}/consumer-groups/readers`)).state).toBe("EMPTY");
  });

  test("an instance with assigned partitions commits what it read when it is deleted, and instances are limited", async () => {
    await create("assigned");
    await produce("assigned", "a");
    const open = (name: string) => post(`${base}/consumers/alone`, { name });
    const uris = [(await open("a")).json.base_uri, (await open("b")).json.base_uri];
    expect([(await open("a")).json.error_code, (await open("c")).status]).toEqual([40902, 429]);
    const partitions = [{ topic: "assigned", partition: 0 }];
    await post(`${uris[0]}/assignments`, { partitions });
    await post(`${uris[0]}/positions/beginning`, { partitions });
    expect(await get(`${uris[0]}/records?timeout=30000`)).toMatchObject([{ value: btoa('"a"') }]);
    for (const uri of uris) await http("DELETE", uri);
    expect((await get(`${v3}/consumer-groups/alone/lags`)).data).toMatchObject([{ current_offset: 1 }]);
  });

  test("a topic_pattern takes the topics whose whole name matches, and those created later", async () => {
    for (const topic of ["sensor-1", "sensor-1-old"]) {
      await create(topic);
      await produce(topic, topic);
    }
    const { base_uri } = (
      await post(`${base}/consumers/sensors`, { format: "json", "auto.offset.reset": "earliest" })
    ).json;
    onTestFinished(async () => void (await http("DELETE", base_uri)));
    const subscribe = (body: object) => post(`${base_uri}/subscription`, body);
    expect((await subscribe({ topic_pattern: "(" })).json).toMatchObject({
      error_code: 422,
      field: "topic_pattern",
    });
    expect((await subscribe({ topic_pattern: "a", topics: ["a"] })).json.error_code).toBe(40903);

    expect((await subscribe({ topic_pattern: "sensor-\\d" })).status).toBe(204);
    expect(await get(`${base_uri}/records?timeout=30000`)).toMatchObject([{ value: "sensor-1" }]);
    await create("sensor-2");
    await produce("sensor-2", "sensor-2");
    expect(await get(`${base_uri}/records?timeout=30000`)).toMatchObject([{ value: "sensor-2" }]);
    expect(await get(`${base_uri}/subscription`)).toEqual({ topics: ["sensor-1", "sensor-2"] });
  });

  test("a commit is refused if one more than its offset would be 2^63", async () => {
    await create("far");
    const { base_uri } = (await post(`${base}/consumers/far`, {})).json;
    onTestFinished(async () => void (await http("DELETE", base_uri)));
    const offsets = [{ topic: "far", partition: 0, offset: "9223372036854775807" }];
    expect((await post(`${base_uri}/offsets`, { offsets })).json).toMatchObject({
      error_code: 422,
      field: "offsets[0].offset",
    });
  });

  test.each([
    ["GET", "/topics/absent", undefined, 40401, "topic"],
    ["GET", "/topics/wrong/partitions/7", undefined, 40402, "partition"],
    ["GET", "/consumers/g/instances/absent/records", undefined, 40403, "instance"],
    ["POST", "/consumers/g", { name: "é".repeat(501) }, 422, "name"],
    ["POST", "/topics/absent", { records: [{ value: "" }] }, 40401, "topic"],
    ["POST", "/topics/wrong", { records: [{ value: "not base64!" }] }, 422, "records[0].value"],
    ["POST", "/topics/wrong", { records: [{ partition: "one" }] }, 422, "records[0].partition"],
    ["POST", "/topics/wrong", { records: [{ valeu: "" }] }, 422, "records[0].valeu"],
    ["POST", "/topics/wrong", {}, 422, "records"],
    ["POST", "/topics/wrong", '{"records":', 400, "body"],
    ["POST", "/topics/wrong", { records: [{ value: "A".repeat(100_000) }] }, 413, "body"],
    ["GET", "/topics/wrong/records?count=0", undefined, 422, "count"],
    ["POST", "/v1/CreateTopic", { topic: "t", partitionCount: 1.5 }, 400, "partitionCount"],
    ["POST", "/v1/Read", { topic: "wrong", start: { earliest: true, offset: 0 } }, 400, "start.offset"],
    ["POST", "/v1/Read", { topic: "absent" }, 404, "topic"],
    ["POST", "/v1/ListTopics", '{"__proto__":{}}', 400, "__proto__"],
  ])(
    "%s %s fails with its error_code, a message and the field (%#)",
    async (method, path, body, error_code, field) => {
      await create("wrong");
      const { status, json } = await http(method, base + path, {
        body,
        headers: { "content-type": V2_BINARY },
      });
      expect({ status, ...json }).toMatchObject({
        status: Number(String(error_code).slice(0, 3)),
        error_code,
        field,
        message: expect.any(String),
      });
    },
  );

  test("a tail sends new records as events, and resumes from an event's id", async () => {
    await create("live");
    await produce("live", "old");
    const first = await tail("live");
    await produce("live", "new");
    await until(() => first.text.includes("id: 0:2"));
    first.close();
    await produce("live", "missed");
    const second = await tail("live", { "last-event-id": "0:2" });
    await until(() => second.text.includes("id: 0:3"));
    second.close();
    expect((first.text + second.text).match(/"value":"\w+"/g)).toEqual(['"value":"new"', '"value":"missed"']);
  });

  test("a resumed tail reads the partitions that its id leaves out, and those that are added later", async () => {
    const topic = (await create("growing", 2)).json.metadata.self;
    const write = (partition: number) =>
      post(`${base}/topics/growing`, { records: [{ partition, value: `in${partition}` }] }, V2_JSON);
    await write(0);
    const resumed = await tail("growing", { "last-event-id": "1:0" });
    onTestFinished(() => void resumed.close());
    await until(() => resumed.text.includes('"in0"'));
    await http("PATCH", topic, { body: { partitions_count: 3 } });
    await write(2);
    await until(() => resumed.text.includes('"in2"'));
    expect(resumed.text.match(/"value":"\w+"/g)).toEqual(['"value":"in0"', '"value":"in2"']);
  });
});

describe("REST Proxy v3", () => {
  test("v3 creates, grows, configures and deletes a topic, and its links lead somewhere", async () => {
    const created = await create("managed", 2);
    expect([
      created.status,
      created.json.partitions_count,
      (await create("managed")).json.error_code,
    ]).toEqual([201, 2, 40002]);
    const topic = created.json.metadata.self;
    expect((await http("PATCH", topic, { body: { partitions_count: 3 } })).json.partitions_count).toBe(3);
    await http("POST", `${topic}/configs:alter`, {
      body: { data: [{ name: "retention.ms", value: "5000" }] },
    });
    expect(await get(`${topic}/configs/retention.ms`)).toMatchObject({
      value: "5000",
      source: "DYNAMIC_TOPIC_CONFIG",
      is_default: false,
    });
    await http("DELETE", `${topic}/configs/retention.ms`);
    expect((await get(`${topic}/configs/retention.ms`)).is_default).toBe(true);
    const replica = await get((await get(created.json.partitions.related)).data[2].leader.related);
    expect((await get((await get(replica.broker.related)).configs.related)).kind).toBe(
      "KafkaBrokerConfigList",
    );
    expect([(await http("DELETE", topic)).status, (await get(topic)).error_code]).toEqual([204, 40403]);
  });

  test("a streamed v3 produce stays HTTP 200 and reports an error_code for each record, in order, as they come", async () => {
    await create("flowing");
    const sending = request(`${v3}/topics/flowing/records`, {
      method: "POST",
      agent: false,
      headers: { "content-type": "application/json" },
    });
    sending.write(
      '{"key":{"type":"STRING","data":"}"},"value":{"type":"BINARY","data":"AAE="}}{"partition_id":',
    );
    const [response] = await once(sending, "response");
    let text = "";
    response.on("data", (chunk: Buffer) => {
      text += chunk;
    });
    await until(() => text.includes("\n"));
    sending.end('4}\n{"value":{"type":"BINARY","data":7}} {oops} {"value":{"data":[1]}}');
    await once(response, "end");
    const reports = text
      .trim()
      .split("\r\n")
      .map((line) => JSON.parse(line));
    expect([response.statusCode, ...reports.map(({ error_code }) => error_code)]).toEqual([
      200, 200, 404, 400, 400, 200,
    ]);
    expect(reports[0]).toMatchObject({
      topic_name: "flowing",
      partition_id: 0,
      offset: 0,
      key: { type: "STRING", size: 1 },
      value: { type: "BINARY", size: 2 },
    });
  });
});

describe("the gRPC API as JSON", () => {
  test("the cluster lists a member of every role, and a read comes as lines", async () => {
    const { members } = await get(`${base}/v1/DescribeCluster`);
    expect(members.map(({ role }: AnyMessage) => role)).toEqual([
      "ROLE_BROKER",
      "ROLE_CONTROLLER",
      "ROLE_COORDINATOR",
      "ROLE_GATEWAY",
    ]);
    await create("lines");
    await http("POST", `${base}/v1/Produce`, {
      body: { topic: "lines", records: [{ value: "aGk=", timestamp_ms: "5" }] },
    });
    const lines = (await http("POST", `${base}/v1/Read`, { body: { topic: "lines" } })).text
      .trim()
      .split("\n");
    expect(lines.flatMap((line) => JSON.parse(line).records)).toEqual([
      { topic: "lines", partition: 0, offset: 0, timestampMs: 5, value: "aGk=", headers: [] },
    ]);
  });

  test("the docs load nothing from elsewhere, and every reference in them resolves", async () => {
    const { text, json } = await http("GET", `${base}/openapi.json`);
    const referenced = [...text.matchAll(/#\/components\/schemas\/([\w.]+)/g)].map(([, name]) => name);
    expect(Object.keys(json.components.schemas)).toEqual(expect.arrayContaining(referenced));
    const page = await http("GET", `${base}/docs`);
    expect(page.text).toContain("/v1/ResetOffsets");
    expect(page.text).not.toMatch(/<script|src=|href="http/);
  });
});

describe("other sites", () => {
  test.each([
    [{ host: "rebound.example:8082" }, 403],
    [{ origin: "https://other.example" }, 403],
    [{ origin: "null" }, 403],
    [{ "sec-fetch-site": "cross-site" }, 403],
    [{ "content-type": "text/plain" }, 415],
    [{ host: "localhost:1", origin: "http://localhost:1", "sec-fetch-site": "same-origin" }, 200],
    [{ origin: "https://tools.example", "sec-fetch-site": "cross-site" }, 200],
  ])("a request with %o gets %i", async (headers, status) => {
    expect((await http("POST", `${base}/v1/ListTopics`, { body: {}, headers })).status).toBe(status);
  });

  test("only an allowed origin passes a preflight", async () => {
    const preflight = async (origin: string) =>
      (await http("OPTIONS", `${base}/topics`, { headers: { origin } })).headers[
        "access-control-allow-origin"
      ];
    expect([await preflight("https://tools.example"), await preflight("https://other.example")]).toEqual([
      "https://tools.example",
      undefined,
    ]);
  });
});
