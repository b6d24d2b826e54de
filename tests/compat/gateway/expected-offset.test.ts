import { Client, type MillraceError } from "@millrace/client";
import { afterAll, beforeAll, expect, test } from "vitest";
import { Grpc, numbered, refusal, textsOf } from "../../cluster/gateway/clients.ts";
import { outputOf, runCommand } from "../../cluster/tools/run-command.ts";
import { until, useCluster } from "../../harness/index.ts";

const cluster = useCluster({
  gateways: 1,
  settings: { "broker.session.timeout.ms": 30_000, "zookeeper.session.timeout.ms": 30_000 },
});
let api: Grpc;
let client: Client;
beforeAll(() => {
  api = new Grpc(cluster.gateway.grpc);
  client = new Client({ gateway: cluster.gateway.grpc });
});
afterAll(async () => {
  api.client.close();
  await client.close();
});

const stored = async (topic: string) => textsOf(await api.read({ topic }));
const send = (topic: string, expectedOffset: number, value: string, timeoutMs?: number) =>
  client.producer({ topic, timeoutMs }).sendAtOffset([{ value }], { expectedOffset });

test("one of twenty racing writers wins each offset, and the others learn the end", async () => {
  await api.call("CreateTopic", { topic: "raced" });
  const winners = [];
  for (let offset = 0; offset < 5; offset++) {
    const outcomes = await Promise.allSettled(numbered(20).map((value) => send("raced", offset, value)));
    const errors = outcomes.flatMap((outcome) => (outcome.status === "rejected" ? outcome.reason : []));
    expect(errors).toMatchObject(
      Array(19).fill({ code: "ABORTED", endOffset: offset + 1, outcomeUnknown: false }),
    );
    winners.push(String(outcomes.findIndex(({ status }) => status === "fulfilled")));
  }
  expect(await stored("raced")).toEqual(winners);
  await expect(send("raced", 9, "beyond")).rejects.toMatchObject({ code: "ABORTED", endOffset: 5 });
  const metrics = await cluster.process("gateway", 1).metrics();
  expect(metrics).toMatch(/^millrace_gateway_conditional_writes_total\{.*outcome="conflict".*\} 96$/m);
});

test("JSON callers get the offsets, or 409 with the end, even when that is 0", async () => {
  const post = async (expectedOffset: number) => {
    const response = await fetch(`${cluster.gateway.http}/v1/ProduceAtOffset`, {
      method: "POST",
      headers: { "content-type": "application/json" },
      body: JSON.stringify({
        topic: "json",
        expectedOffset,
        records: [{ value: "YQ==" }, { value: "Yg==" }],
      }),
    });
    return [response.status, await response.json()];
  };
  expect(await post(1)).toMatchObject([409, { code: "ABORTED", end_offset: 0 }]);
  expect(await post(0)).toMatchObject([200, { results: [{ offset: 0 }, { offset: 1 }], endOffset: 2 }]);
  expect(await post(0)).toMatchObject([409, { end_offset: 2 }]);
  expect(await stored("json")).toEqual(["a", "b"]);
});

test("a bad request names its field and writes nothing", async () => {
  await api.call("CreateTopic", { topic: "two", partitionCount: 2 });
  const good = { topic: "two", partition: 1, expectedOffset: 0, records: [{}] };
  const large = { value: Buffer.alloc(600_000) };
  for (const [change, field, code = "INVALID_ARGUMENT"] of [
    [{ expectedOffset: undefined }, "expectedOffset"],
    [{ expectedOffset: -1 }, "expectedOffset"],
    [{ partition: undefined }, "partition"],
    [{ partition: 2 }, "partition", "NOT_FOUND"],
    [{ records: [] }, "records"],
    [{ records: [{}, { partition: 0 }] }, "records[1]"],
    [{ records: [{ topic: "json" }] }, "records[0]"],
    [{ records: [large, large] }, "records"],
    [{ options: { acks: "ACKS_LEADER" } }, "options.acks"],
  ])
    expect(await refusal(api.call("ProduceAtOffset", { ...good, ...change }))).toEqual({ code, field });
  expect(await api.call("ProduceAtOffset", good)).toMatchObject({ results: [{ partition: 1, offset: 0 }] });
});

test("the command writes its input as one batch, and exits with 3 if the partition ends elsewhere", async () => {
  const run = (flags: string, input: string) =>
    runCommand(`produce --topic lines ${flags}`, { input, env: { MILLRACE_GATEWAY: cluster.gateway.grpc } });
  expect(JSON.parse(await outputOf(run("--expected-offset 0 --json", "a\r\nb")))).toMatchObject({
    written: 2,
    endOffset: 2,
  });
  expect(await run("--expected-offset 0", "c\n")).toMatchObject({
    code: 3,
    stderr: expect.stringContaining("ends at offset 2"),
  });
  const unparsed = await run("--expected-offset 2 --property parse.key=true", "k\tv\nno key\n");
  expect(unparsed).toMatchObject({ code: 1, stderr: expect.stringContaining("stdin:2") });
  expect(await stored("lines")).toEqual(["a", "b"]);
});

test("a write that is not committed in time has an unknown outcome, and one whose leader dies is written once", async () => {
  await api.call("CreateTopic", { topic: "doubt", assignments: [{ brokerIds: [1, 2, 3] }] });
  await send("doubt", 0, "a");
  const appended = (count: number) =>
    until(async () =>
      new RegExp(`^millrace_broker_records_in_total\\{.*"doubt".*\\} ${count}$`, "m").test(
        await cluster.broker(1).metrics(),
      ),
    );
  cluster.broker(3).pause();
  const late: MillraceError = await send("doubt", 1, "b", 300).catch((error) => error);
  expect(late).toMatchObject({ code: "DEADLINE_EXCEEDED", outcomeUnknown: true, endOffset: undefined });
  await appended(2);
  const retried = send("doubt", 2, "c");
  await appended(3);
  await cluster.broker(1).kill();
  cluster.broker(3).resume();
  expect(await retried).toMatchObject([{ offset: 2 }]);
  expect(await stored("doubt")).toEqual(["a", "b", "c"]);
});
