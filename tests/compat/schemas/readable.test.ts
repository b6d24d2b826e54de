import { execFile } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { Client, serializers } from "@millrace/client";
import { releasePath } from "@millrace/runtime";
import { transform } from "esbuild";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { http } from "../../cluster/gateway/http.ts";
import { errorOf, outputOf, runCommand } from "../../cluster/tools/run-command.ts";
import { examplesOf } from "../../harness/doc-examples.ts";
import { useCluster } from "../../harness/index.ts";
import { ensureDebianPackage } from "../../harness/install/index.ts";

const run = promisify(execFile);
const cluster = useCluster({ brokers: 1, gateways: 1 });
let client: Client;
beforeAll(() => {
  client = new Client({ gateway: cluster.gateway.grpc });
});
afterAll(() => client?.close());

const FIELDS = [
  { name: "id", type: "long" },
  { name: "total", type: { type: "bytes", logicalType: "decimal", precision: 30, scale: 2 } },
  { name: "note", type: ["null", "string"], default: null },
];
const avro = (fields: object[]) => JSON.stringify({ type: "record", name: "Order", fields });
const ORDER = '{"id":9223372036854775807,"total":12345678901234567890.10,"note":"rush"}';
const MONEY = 'syntax = "proto3"; package shop; message Money { uint64 cents = 1; }';
const SALE =
  'syntax = "proto3"; package shop; import "money.proto"; message Other {} message Sale { Money net_price = 1; bytes raw = 2; }';

const millrace = (line: string, input?: string) =>
  runCommand(line, { input, cwd: cluster.dataDir, env: { MILLRACE_GATEWAY: cluster.gateway.grpc } });
const save = (name: string, text: string) => writeFileSync(join(cluster.dataDir, name), text);
const send = (method: string, path: string, body?: unknown, format?: string) =>
  http(method, cluster.gateway.http + path, {
    body,
    headers: format ? { "content-type": `application/vnd.kafka.${format}.v2+json` } : {},
  });
const rawValues = async (topic: string) => {
  const values: Buffer[] = [];
  for await (const { value } of client.read({ topic, valueSerializer: serializers.bytes }))
    values.push(Buffer.from(value ?? []));
  return values;
};
const framed = (id: number, hex: string) => Buffer.from(`00${id.toString(16).padStart(8, "0")}${hex}`, "hex");

test("reading bytes that look like a schema id makes no registry", async () => {
  await client
    .producer({ topic: "early", valueSerializer: serializers.bytes })
    .send({ value: framed(7, "") });
  const { json } = await send("GET", "/topics/early/records?format=avro");
  expect(json).toMatchObject([{ value_base64: "AAAAAAc=", value_error: "Schema 7 not found." }]);
  expect(
    (await client.admin.listTopics({ includeInternal: true })).topics.map(({ name }) => name),
  ).not.toContain("_schemas");
});

describe("the command", () => {
  test("registers, checks, compares, configures and deletes", async () => {
    save("v1.avsc", avro(FIELDS.slice(0, 2)));
    save("v2.avsc", avro(FIELDS));
    save("bad.avsc", avro([...FIELDS, { name: "coupon", type: "string" }]));
    expect(await outputOf(millrace("schemas register orders-value v1.avsc"))).toContain("version 1");
    expect(await outputOf(millrace("schemas register orders-value v2.avsc"))).toContain("version 2");
    const refused = await millrace("schemas check orders-value bad.avsc");
    expect(refused).toMatchObject({ code: 1, stdout: expect.stringMatching(/not compatible.*coupon/s) });
    expect(await outputOf(millrace("schemas diff orders-value"))).toMatch(
      /^--- .* 1\n.* 2\n@@.*^\+ +"name": "note"/ms,
    );
    const printed = await outputOf(millrace("schemas get orders-value --schema-version 1"));
    expect(await outputOf(millrace("schemas register orders-value - --type avro", printed))).toContain(
      "version 1",
    );
    expect(await outputOf(millrace("schemas config orders-value --set full"))).toBe("FULL\n");
    expect(await outputOf(millrace("schemas list"))).toMatch(/orders-value +AVRO +2 +2 +2 +FULL +live/);
    expect(await outputOf(millrace("schemas mode orders-value --set readonly"))).toBe("READONLY\n");
    expect(await errorOf(millrace("schemas delete orders-value"))).toContain("READONLY");
    expect(await outputOf(millrace("schemas mode orders-value --reset"))).toBe(
      "READWRITE (the registry's)\n",
    );
    await outputOf(millrace("schemas delete orders-value --schema-version 1"));
    expect(await outputOf(millrace("schemas list orders-value --deleted"))).toMatch(/1 +1 +AVRO +deleted/);
  });

  test("encodes lines up to one that does not fit, and decodes every digit", async () => {
    const input = `a:${ORDER}\nb:{"id":"x"}\nc:${ORDER}\n`;
    const line = "produce --topic orders --encode --property parse.key=true --property key.separator=:";
    expect(await errorOf(millrace(line, input))).toMatch(/stdin:2: the value cannot be encoded.*id/);
    const total = 1234567890123456789010n.toString(16);
    expect(await rawValues("orders")).toEqual([framed(2, `feffffffffffffffff0112${total}020872757368`)]);

    const producer = client.producer({ topic: "orders", valueSerializer: serializers.bytes });
    await producer.sendBatch([{ value: framed(2, "ff") }, { value: framed(999, "") }, { value: null }]);
    const text = await millrace("consume --topic orders --decode --exit-at-end --property print.key=true");
    expect(text.stdout.split("\n")[0]).toBe(`a\t${ORDER}`);
    expect(text.stderr).toMatch(/offset 1 of orders-0 is printed as bytes.*\n.*offset 2 .*999 not found/);
    const lines = await outputOf(
      millrace("consume --topic orders --decode --json --group g --from-beginning --max-messages 4"),
    );
    expect(lines).toContain(`"key":"a","value":${ORDER},"valueSchemaId":2,`);
    expect(
      lines
        .trim()
        .split("\n")
        .slice(1)
        .map((each) => JSON.parse(each)),
    ).toMatchObject([
      { valueBase64: "AAAAAAL/", valueError: expect.any(String) },
      { valueError: "Schema 999 not found." },
      { value: null },
    ]);
  });

  test("writes a chosen Protobuf message that has a reference", async () => {
    save("sale.proto", SALE);
    await client.admin.registerSchema({ subject: "money", type: "PROTOBUF", text: MONEY });
    await outputOf(millrace("schemas register sales-value sale.proto --reference money.proto=money:1"));
    const sale = '{"net_price":{"cents":18446744073709551615},"raw":"AP8="}';
    await outputOf(millrace("produce --topic sales --value-message Sale", sale));
    expect((await rawValues("sales"))[0]?.toString("hex", 5)).toBe("02020a0b08ffffffffffffffffff01120200ff");
    expect(await outputOf(millrace("consume --topic sales --decode --exit-at-end"))).toBe(
      '{"net_price":{"cents":"18446744073709551615"},"raw":"AP8="}\n',
    );
  });
});

test("a filter sees the JSON, whether or not the reader asks for it", async () => {
  const { json } = await send("GET", "/topics/orders/records?format=binary&contains=9223372036854775807");
  expect(json.map(({ offset }) => offset)).toEqual([0]);
  const filter = { value: { pattern: '"total":\\d+\\.10' } };
  const recordsOf = async (decode: boolean) =>
    (await send("POST", "/v1/Read", { topic: "orders", filter, decode })).text
      .trim()
      .split("\n")
      .flatMap((line) => JSON.parse(line).records);
  expect((await recordsOf(false)).map(({ offset, decodedValue }) => [offset, decodedValue])).toEqual([
    [0, undefined],
  ]);
  expect(await recordsOf(true)).toMatchObject([
    { decodedValue: { schemaId: 2, schemaType: "AVRO", json: ORDER } },
  ]);
});

test("a schema may be longer than other text in a request", async () => {
  const text = JSON.stringify({ type: "record", name: "Long", doc: "x".repeat(100_000), fields: [] });
  const { id } = await client.admin.registerSchema({ subject: "long", text });
  expect((await client.admin.describeSchema({ id })).schema.text).toContain("x".repeat(100_000));
});

test("a worker gets jobs of two versions, each read with its own schema", async () => {
  for (const count of [2, 3]) {
    const schema = avro(FIELDS.slice(0, count));
    const valueSerializer = await client.schemaSerializer({ subject: "jobs-value", schema });
    await client.producer({ topic: "jobs", valueSerializer }).send({ value: { id: count, total: "0.10" } });
  }
  await client.admin.resetQueue({
    queue: "q",
    topics: [{ topic: "jobs" }],
    to: { earliest: true },
    execute: true,
  });
  const other = new Client({ gateway: cluster.gateway.grpc });
  const seen: unknown[] = [];
  const valueSerializer = await other.schemaDeserializer();
  other.worker({ queue: "q", topics: ["jobs"], valueSerializer }, ({ value }) => void seen.push(value));
  await expect
    .poll(() => seen, { timeout: 30_000 })
    .toEqual([
      { id: 2, total: "0.10" },
      { id: 3, total: "0.10", note: null },
    ]);
  await other.close();
});

describe("REST Proxy", () => {
  async function subscribe(format: string, topic: string): Promise<() => Promise<string>> {
    const body = { format, "auto.offset.reset": "earliest" };
    const { base_uri } = (await send("POST", `/consumers/${topic}`, body)).json;
    await http("POST", `${base_uri}/assignments`, { body: { partitions: [{ topic, partition: 0 }] } });
    return async () => (await http("GET", `${base_uri}/records?timeout=30000`)).text;
  }

  test.each([
    ["avro", avro([{ name: "n", type: ["null", "long"] }]), '{"n":{"long":9007199254740993}}'],
    ["protobuf", 'syntax = "proto3"; message M { int64 big_n = 1; }', '{"bigN":"9007199254740993"}'],
    ["jsonschema", '{"type":"object","required":["n"]}', '{"n":0.10000000000000000001}'],
  ])("v2 writes and reads %s", async (format, schema, value) => {
    const path = `/topics/v2-${format}`;
    const first = await send(
      "POST",
      path,
      `{"value_schema":${JSON.stringify(schema)},"records":[{"value":${value}}]}`,
      format,
    );
    expect(first.json).toMatchObject({ key_schema_id: null, offsets: [{ offset: 0 }] });
    const { value_schema_id } = first.json;
    const refusal = async (body: object) => (await send("POST", path, body, format)).json.error_code;
    expect(await refusal({ value_schema_id, records: [{ value: null }, { value: 5 }] })).toBe(42203);
    expect(await refusal({ value_schema_id, records: [{ key: "k" }] })).toBe(42201);
    expect(await refusal({ records: [{ value: {} }] })).toBe(42202);
    expect(await refusal({ value_schema: "{", records: [{ value: {} }] })).toBe(42205);
    expect(await rawValues(`v2-${format}`)).toHaveLength(1);
    expect(await (await subscribe(format, `v2-${format}`))()).toContain(`"key":null,"value":${value},`);
  });

  test("a poll whose JSON is too large for one reply loses no record", async () => {
    const fields = [
      { name: "n", type: "int" },
      { name: "e", type: { type: "enum", name: "E", symbols: ["x".repeat(1000)] } },
    ];
    const schema = JSON.stringify({ type: "array", items: JSON.parse(avro(fields)) });
    const valueSerializer = await client.schemaSerializer({ subject: "wide-value", schema });
    const values = Array.from({ length: 40 }, (_, n) => Array(1000).fill({ n, e: "x".repeat(1000) }));
    await client.producer({ topic: "wide", valueSerializer }).sendBatch(values.map((value) => ({ value })));
    const poll = await subscribe("avro", "wide");
    const polls: number[][] = [];
    while (polls.flat().length < 40) polls.push(JSON.parse(await poll()).map(({ value }) => value[0].n));
    expect(polls.length).toBeGreaterThan(1);
    expect(polls.flat()).toEqual([...values.keys()]);
  });

  test("v3 chooses a schema by its text, id, version, subject or record name", async () => {
    await client.admin.createTopic({ topic: "v3", partitionCount: 1 });
    const path = `/v3/clusters/${(await client.admin.describeCluster()).clusterId}/topics/v3/records`;
    const [schema, data] = [avro([{ name: "n", type: "int" }]), { n: 1 }];
    const { value: first } = (await send("POST", path, { value: { type: "AVRO", schema, data } })).json;
    expect(first).toEqual({
      type: "AVRO",
      size: 6,
      subject: "v3-value",
      schema_id: expect.any(Number),
      schema_version: 1,
    });
    const choices = [
      { schema_id: first.schema_id },
      { schema_version: 1 },
      { subject: "v3-value" },
      { type: "AVRO", schema, subject_name_strategy: "TOPIC_RECORD_NAME" },
      { schema_id: 2 },
      { type: "PROTOBUF" },
      { type: "JSON", schema_version: 1 },
      { schema_version: 1, data: { n: "x" } },
    ];
    const stream = choices.map((choice) => JSON.stringify({ value: { data, ...choice } })).join("");
    const reports = (await send("POST", path, stream)).text
      .trim()
      .split("\r\n")
      .map((line) => JSON.parse(line));
    expect(reports.map(({ value, field }) => value?.subject ?? field)).toEqual([
      ...["v3-value", "v3-value", "v3-value", "v3-Order"],
      ...["value.schema_id", "value.type", "value.schema_version", "value.data"],
    ]);
    const entries = [{ id: "1", value: { data, schema_version: 1 } }];
    expect((await send("POST", `${path}:batch`, { entries })).json.successes).toMatchObject([
      { value: first },
    ]);
    expect(await rawValues("v3")).toEqual(Array(6).fill(framed(first.schema_id, "02")));
  });
});

describe("the manual", () => {
  const page = "use/schema-records.md";
  beforeAll(() => Promise.all(["curl", "jq"].map((name) => ensureDebianPackage(name))), 600_000);

  test.each(examplesOf(page, "sh", () => ""))("$section prints what it says", async ({ code, output }) => {
    const command = `millrace() { "${process.execPath}" "${releasePath("bin", "millrace.js")}" "$@"; }\n`;
    const script = command + code().replaceAll("localhost:8082", cluster.gateway.http);
    const env = { ...process.env, no_proxy: "*", MILLRACE_GATEWAY: cluster.gateway.grpc };
    expect(await run("sh", ["-ec", script], { env, cwd: cluster.dataDir })).toEqual({
      stdout: output,
      stderr: "",
    });
  });

  test.each(examplesOf(page, "ts", () => cluster.gateway.grpc))(
    "$section prints what it says",
    async ({ code, output }) => {
      const bundle = pathToFileURL(releasePath("dist", "client.js")).href;
      const program = await transform(code().replace("millrace/client", bundle), { loader: "ts" });
      expect(await run(process.execPath, ["--input-type=module", "-e", program.code])).toEqual({
        stdout: output,
        stderr: "",
      });
    },
  );
});
