import { readdirSync } from "node:fs";
import { join } from "node:path";
import { Client } from "@millrace/client";
import { afterAll, beforeAll, expect, test } from "vitest";
import type { ProcessCluster } from "../../harness/index.ts";
import { http } from "../gateway/http.ts";
import { outputOf, runCommand } from "./run-command.ts";

/** Neighbours that one double stands for. */
const NANOS = 1_700_000_000_123_456_789n;
const MAX_LONG = 2n ** 63n - 1n;

export function exactNumbersSuite(cluster: ProcessCluster): void {
  let client: Client;
  const ok = (line: string): Promise<string> =>
    outputOf(runCommand(line, { env: { MILLRACE_GATEWAY: cluster.gateway.grpc } }));
  const rest = async (method: string, path: string, body?: string): Promise<string> =>
    (await http(method, `${cluster.gateway.http}${path}`, { body })).text;
  const create = (topic: string, afterMaxMs = MAX_LONG): Promise<unknown> =>
    client.admin.createTopic({
      topic,
      partitionCount: 1,
      configs: [{ name: "message.timestamp.after.max.ms", value: String(afterMaxMs) }],
    });

  beforeAll(async () => {
    client = new Client({ gateway: cluster.gateway.grpc });
    await create("nanos");
  });
  afterAll(() => client.close());

  test("the client writes, reads and seeks timestamps in nanoseconds", async () => {
    const times = [NANOS, 5, NANOS + 1n, MAX_LONG];
    const written = await client
      .producer({ topic: "nanos" })
      .sendBatch(times.map((timestampMs) => ({ value: "v", timestampMs })));
    expect(written.map((each) => each.exactTimestampMs ?? each.timestampMs)).toEqual(times);
    const read = [];
    for await (const record of client.read({ topic: "nanos" })) read.push(record);
    expect(read.map((each) => each.exactTimestampMs ?? each.timestampMs)).toEqual(times);
    expect(read.map((each) => each.timestampMs)).toEqual(times.map(Number));
    const found = await client.admin.listOffsets({ topic: "nanos", position: { timestampMs: NANOS + 1n } });
    expect(found.offsets[0]?.offset).toBe(2);
  });

  test("the command prints every digit of a timestamp, and starts at one", async () => {
    const consume = `consume --topic nanos --from-time ${NANOS + 1n} --max-messages 1`;
    expect(await ok(`${consume} --property print.timestamp=true`)).toBe(`CreateTime:${NANOS + 1n}\tv\n`);
    expect(await ok(`${consume} --json`)).toContain(`"offset":2,"timestampMs":${NANOS + 1n},`);
    const folder = readdirSync(cluster.dataDir, { recursive: true, encoding: "utf8" }).find((path) =>
      path.endsWith("nanos-0"),
    );
    const dump = await ok(`dump-log --json --deep-iteration --files ${join(cluster.dataDir, folder ?? "")}`);
    expect(dump).toContain(`"timestampMs":${NANOS}`);
    expect(dump).toContain(`"maxTimestampMs":${MAX_LONG}`);
  });

  test("each dialect of REST takes and gives every digit of a timestamp", async () => {
    await create("rest-nanos");
    const v3 = new URL(JSON.parse(await rest("GET", "/v3/clusters")).data[0].metadata.self).pathname;
    expect(
      await rest("POST", "/v1/Produce", `{"topic":"rest-nanos","records":[{"timestampMs":${NANOS}}]}`),
    ).toContain(`"timestampMs":${NANOS}`);
    await rest(
      "POST",
      "/topics/rest-nanos",
      `{"records":[{"value":{"timestamp":${NANOS}},"timestamp":${NANOS + 1n}}]}`,
    );
    expect(await rest("POST", `${v3}/topics/rest-nanos/records`, `{"timestamp":${NANOS + 2n}}`)).toContain(
      `"timestamp":${NANOS + 2n}`,
    );
    const page = await rest("GET", `/topics/rest-nanos/records?timestamp=${NANOS + 1n}`);
    expect(page).toContain(
      `"value":{"timestamp":${NANOS}},"partition":0,"offset":1,"timestamp":${NANOS + 1n}`,
    );
    expect(page).toContain(`"offset":2,"timestamp":${NANOS + 2n}`);
    expect(page).not.toContain(`"offset":0`);
    expect(
      await rest(
        "POST",
        "/v1/Produce",
        `{"topic":"rest-nanos","records":[{"timestampMs":${MAX_LONG + 1n}}]}`,
      ),
    ).toContain(`it must be from 0 to ${MAX_LONG}`);
  });

  test("a limit on timestamps beyond 2^53 is still a limit", async () => {
    await create("bounded-nanos", NANOS);
    const producer = client.producer({ topic: "bounded-nanos" });
    await producer.send({ value: "v", timestampMs: NANOS });
    await expect(producer.send({ value: "v", timestampMs: 2n * NANOS })).rejects.toThrow(
      /message.timestamp.after.max.ms/,
    );
  });

  test("a committed offset keeps every digit, and a reset takes any 64-bit offset", async () => {
    const instance = new URL(JSON.parse(await rest("POST", "/consumers/far", "{}")).base_uri).pathname;
    const at = '"topic":"nanos","partition":0';
    await rest("POST", `${instance}/offsets`, `{"offsets":[{${at},"offset":${NANOS - 1n}}]}`);
    expect(await rest("GET", `${instance}/offsets`, `{"partitions":[{${at}}]}`)).toContain(
      `"offset":${NANOS}`,
    );
    await rest("DELETE", instance);
    expect(await rest("GET", "/v1/DescribeGroup?group=far")).toContain(`"committedOffset":${NANOS}`);
    expect(await ok("groups --describe --group far")).toMatch(new RegExp(`far +nanos +0 +${NANOS} +4 +0 `));
    expect(await ok("groups --describe --group far --json")).toContain(`"committedOffset": ${NANOS}`);
    expect(await ok(`groups --reset-offsets --group far --all-topics --to-offset ${MAX_LONG}`)).toMatch(
      new RegExp(`far +nanos +0 +${NANOS} +4 `),
    );
  });

  test("configs and settings keep every digit", async () => {
    await ok(`configs --alter --topic nanos --add-config retention.bytes=${NANOS}`);
    const described = await ok("configs --describe --all --topic nanos");
    expect(described).toContain(String(NANOS));
    expect(described).toMatch(/segment\.ms +static +9007199254740993/);
  });
}
