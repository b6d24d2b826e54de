import { type Cluster, startCluster } from "@millrace/cli/testing";
import { schemaProblems } from "@millrace/gateway/testing";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import type { AnyMessage } from "./clients.ts";
import { http } from "./http.ts";

const V2 = "application/vnd.kafka.v2+json";
const V2_JSON = "application/vnd.kafka.json.v2+json";
const START_MS = Date.now();

let cluster: Cluster;
let base: string;

beforeAll(async () => {
  cluster = await startCluster({ settings: { "num.partitions": 2 } });
  base = cluster.gateway.http;
});
afterAll(() => cluster.stop());

const post = (url: string, body?: unknown, type = V2) =>
  http("POST", url, { body, headers: { "content-type": type } });

/** An instance in a group of its own, and a topic whose two partitions hold a0 to a2 and b0 to b2, a second apart. */
async function reader(topic: string, settings = {}) {
  const records = ["a", "b"].flatMap((letter, partition) =>
    [0, 1, 2].map((index) => ({ partition, value: letter + index, timestamp: START_MS + index * 1000 })),
  );
  await post(`${base}/topics/${topic}`, { records }, V2_JSON);
  const options = {
    format: "json",
    "auto.offset.reset": "earliest",
    "auto.commit.enable": "false",
    ...settings,
  };
  const { base_uri } = (await post(`${base}/consumers/${topic}`, options)).json;
  onTestFinished(async () => void (await http("DELETE", base_uri)));
  const [a, b] = [0, 1].map((partition) => ({ topic, partition }));
  const get = async (path: string, body?: unknown) =>
    (await http("GET", `${base_uri}/${path}`, { body })).json;
  return {
    a,
    b,
    get,
    send: (path: string, body?: unknown) => post(`${base_uri}/${path}`, body),
    committed: async () =>
      (await get("offsets", { partitions: [a, b] })).offsets.map(({ offset }: AnyMessage) => offset),
    async take(count: number): Promise<string[]> {
      const values: string[] = [];
      while (values.length < count)
        values.push(...(await get("records?timeout=10000")).map(({ value }: AnyMessage) => value));
      return values.sort();
    },
  };
}

describe("commits", () => {
  test("an empty list commits nothing, no body commits all that was read, and both answer []", async () => {
    const { a, send, take, committed } = await reader("commits");
    await send("subscription", { topics: ["commits"] });
    await take(6);
    expect(await send("offsets", { offsets: [] })).toMatchObject({ status: 200, text: "[]" });
    expect(await committed()).toEqual([]);
    expect(await send("offsets?async=true")).toMatchObject({ status: 200, text: "[]" });
    expect(await committed()).toEqual([3, 3]);
    expect(await send("offsets", { offsets: [{ ...a, offset: -1, metadata: null }] })).toMatchObject({
      text: "[]",
    });
    expect(await committed()).toEqual([0, 3]);
  });
});

describe("positions", () => {
  test("an empty list of partitions moves all that are assigned", async () => {
    const { a, b, send, take, committed } = await reader("all");
    expect((await send("positions/end", { partitions: [] })).status).toBe(204);
    await send("assignments", { partitions: [a, b] });
    await send("positions/end", { partitions: [] });
    await send("offsets");
    expect(await committed()).toEqual([3, 3]);
    await send("positions/beginning", { partitions: [] });
    expect(await take(6)).toEqual(["a0", "a1", "a2", "b0", "b1", "b2"]);
  });

  test("timestamps move to the first record from then on, or else to the end", async () => {
    const { a, b, send, take, committed } = await reader("times");
    const after = (ms: number) => new Date(START_MS + ms).toISOString();
    await send("assignments", { partitions: [a, b] });
    await send("positions", { offsets: [{ ...b, offset: 2 }], timestamps: [{ ...a, timestamp: after(1) }] });
    expect(await take(3)).toEqual(["a1", "a2", "b2"]);
    await send("positions", {
      offsets: null,
      timestamps: [
        { ...a, timestamp: START_MS },
        { ...b, timestamp: after(9000) },
      ],
    });
    await send("offsets");
    expect(await committed()).toEqual([0, 3]);
    expect((await send("positions", { timestamps: [{ ...a, timestamp: "soon" }] })).json).toMatchObject({
      error_code: 422,
      field: "timestamps[0].timestamp",
    });
  });

  test("an offset outside the log gives way to auto.offset.reset, and is not what gets committed", async () => {
    const { a, get, send, committed } = await reader("beyond", { "auto.offset.reset": "latest" });
    await send("assignments", { partitions: [a] });
    expect((await send("positions", { offsets: [{ ...a, offset: 999 }] })).status).toBe(204);
    await expect
      .poll(
        async () => {
          await get("records?timeout=100");
          await send("offsets");
          return committed();
        },
        { timeout: 20_000 },
      )
      .toEqual([3]);
  });

  test("the same subscription again, and an assignment that keeps a partition, repeat no record", async () => {
    const { a, b, send, take } = await reader("again");
    await send("assignments", { partitions: [a] });
    await take(3);
    await send("assignments", { partitions: [a, b] });
    await send("offsets");
    expect(await take(3)).toEqual(["b0", "b1", "b2"]);

    expect((await send("subscription", { topics: [] })).status).toBe(204);
    await send("subscription", { topics: ["again"] });
    expect(await take(3)).toEqual(["b0", "b1", "b2"]);
    await send("subscription", { topics: ["again"], topic_pattern: null });
    await post(`${base}/topics/again/partitions/1`, { records: [{ value: "b3" }] }, V2_JSON);
    expect(await take(1)).toEqual(["b3"]);
    expect((await send("assignments", { partitions: [] })).status).toBe(204);
  });
});

describe("auto.offset.reset none", () => {
  const none = { "auto.offset.reset": "none", "auto.commit.enable": "true" };

  test("a poll fails until each partition has a commit or a position, and nothing is committed meanwhile", async () => {
    const { a, b, get, send, take, committed } = await reader("none", none);
    await send("subscription", { topics: ["none"] });
    expect(await get("records?timeout=30000")).toMatchObject({
      error_code: 50002,
      message: expect.stringContaining("none-0"),
    });
    await send("offsets");
    expect(await committed()).toEqual([]);
    await send("offsets", { offsets: [{ ...a, offset: 1 }] });
    expect((await get("records")).message).toContain("none-1");
    await send("positions", { offsets: [{ ...b, offset: 1 }] });
    expect(await take(3)).toEqual(["a2", "b1", "b2"]);
  });

  test("a poll at an offset outside the log fails until a seek", async () => {
    const { a, get, send, take } = await reader("gone", none);
    await send("offsets", { offsets: [{ ...a, offset: 50 }] });
    await send("assignments", { partitions: [a] });
    expect(await get("records?timeout=30000")).toMatchObject({
      error_code: 50002,
      message: expect.stringContaining("no offset 51"),
    });
    await send("positions/beginning", { partitions: [] });
    expect(await take(3)).toEqual(["a0", "a1", "a2"]);
  });
});

describe("instances", () => {
  test("id overrides name, and the older names and any case of a format are taken", async () => {
    const body = { id: "by-id", name: "by-name", format: "Json", responseMinBytes: -1, requestWaitMs: "10" };
    const { instance_id, base_uri } = (await post(`${base}/consumers/named`, body)).json;
    expect(instance_id).toBe("by-id");
    const accept = "application/vnd.kafka.avro.v2+json";
    expect((await http("GET", `${base_uri}/records`, { headers: { accept } })).json.error_code).toBe(40601);
    expect((await post(`${base}/consumers/named`, { id: null, name: "by-id" })).json.error_code).toBe(40902);
  });

  test.each(["auto.offset.reset", "auto.commit.enable"])("a wrong %s is 42204", async (field) => {
    expect((await post(`${base}/consumers/wrong`, { [field]: "maybe" })).json).toMatchObject({
      error_code: 42204,
      field,
    });
  });
});

test("a produce takes null schema fields, and refuses a schema unless its Content-Type names a format", async () => {
  const records = [{ key: null, value: 1, partition: null }];
  const nulls = { key_schema: null, key_schema_id: null, value_schema: null, value_schema_id: null };
  const url = `${base}/topics/schemas/partitions/0`;
  expect((await post(url, { records, ...nulls }, "application/json")).json.offsets).toMatchObject([
    { offset: 0 },
  ]);
  expect((await post(url, { records, value_schema_id: 1 }, "application/json")).json.field).toBe(
    "value_schema_id",
  );
  expect((await post(url, { records, value_schema_id: 1 }, V2_JSON)).json.offsets).toMatchObject([
    { offset: 1 },
  ]);
});

test("the reply of every GET fits the OpenAPI document", async () => {
  const { a, send } = await reader("documented", { name: "one" });
  await send("assignments", { partitions: [a] });
  await send("offsets");
  const values: Record<string, string> = { instance: "one", partition: "0" };
  const { paths } = (await http("GET", `${base}/openapi.json`)).json;
  const readable = Object.keys(paths).filter(
    (path) => paths[path].get?.tags[0].includes("v2") && !path.endsWith("tail"),
  );
  expect(readable).toHaveLength(12);
  for (const path of readable) {
    const url = base + path.replace(/\{(\w+)\}/g, (_, name) => values[name] ?? "documented");
    const { schema } = paths[path].get.responses[200].content["application/json"];
    expect(schemaProblems(schema, (await http("GET", url)).json), path).toEqual([]);
  }
});

test("the root answers a client of the proxy", async () => {
  expect(await http("GET", `${base}/`, { headers: { accept: V2 } })).toMatchObject({
    status: 200,
    text: "{}",
  });
});
