import { Client, headerText, type Job, RejectJobError } from "@millrace/client";
import { until } from "@millrace/runtime/testing";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { Grpc, numbered, refusal } from "../../cluster/gateway/clients.ts";
import { useCluster } from "../../harness/index.ts";

const cluster = useCluster({
  brokers: 3,
  gateways: 2,
  settings: { "group.share.min.record.lock.duration.ms": 100 },
});
const addresses = () => cluster.processes("gateway").map((gateway) => gateway.address("grpc"));
let client: Client;
let first: Grpc;
let second: Grpc;

beforeAll(() => {
  client = new Client({ gateway: addresses()[1] });
  [first, second] = addresses().map((address) => new Grpc(address));
});
afterAll(async () => {
  await client?.close();
  for (const each of [first, second]) each?.client.close();
});

/** A queue with a topic of the same name, and dead letters. */
async function makeQueue(queue: string, configs: Record<string, string> = {}, partitionCount = 1) {
  const pairs = (values: Record<string, string>) =>
    Object.entries(values).map(([name, value]) => ({ name, value }));
  await client.admin.createTopic({ topic: queue, partitionCount });
  await client.admin.createTopic({
    topic: `dlq.${queue}`,
    configs: pairs({ "errors.deadletterqueue.group.enable": "true" }),
  });
  const changes = pairs({ "errors.deadletterqueue.topic.name": `dlq.${queue}`, ...configs });
  await client.admin.alterConfigs({ resource: { group: queue }, changes });
  await client.admin.resetQueue({ queue, topics: [{ topic: queue }], to: { earliest: true }, execute: true });
  return { queue, topics: [queue] };
}
const describeQueue = async (queue: string) => (await client.admin.describeQueue({ queue })).queue;
const eventually = (queue: string) => expect.poll(() => describeQueue(queue), { timeout: 20_000 });
const acknowledge = (gateway: Grpc, queue: string, outcome: string, ...jobs) =>
  gateway.call("Acknowledge", {
    queue,
    acknowledgements: jobs.map(({ receipt }) => ({ receipt, outcome: `JOB_OUTCOME_${outcome}` })),
  });
const receive = async (gateway: Grpc, target: object, maxJobs = 1) =>
  (await gateway.call("Receive", { ...target, maxJobs, waitMs: 20_000 })).jobs;
const IDLE = { counts: { waiting: 0, inFlight: 0, delayed: 0, deadPending: 0 } };

test("workers on two gateways do each job of three brokers once, within their concurrency", async () => {
  const target = await makeQueue("spread", {}, 3);
  const [done, errors] = [[], []];
  const workers = addresses().map((gateway) => {
    const own = new Client({ gateway });
    onTestFinished(() => own.close());
    let running = 0;
    return own.worker({ ...target, concurrency: 4, onError: (error) => errors.push(error) }, async (job) => {
      expect(++running).toBeLessThanOrEqual(4);
      await new Promise(setImmediate);
      running--;
      done.push(`${job.value} ${job.deliveryCount}`);
    });
  });
  await eventually("spread").toMatchObject({ members: [{}, {}] });
  await client
    .producer({ topic: "spread" })
    .sendBatch(numbered(90).map((value, n) => ({ value, partition: n % 3 })));
  await expect.poll(() => done.length, { timeout: 20_000 }).toBe(90);
  await Promise.all(workers.map((worker) => worker.close()));
  expect([done.sort(), errors]).toEqual([
    numbered(90)
      .map((value) => `${value} 1`)
      .sort(),
    [],
  ]);
  expect(await describeQueue("spread")).toMatchObject(IDLE);
  expect((await client.admin.listGroups()).groups).toEqual([]);
});

test("any gateway takes a receipt, but not once its lock has ended", async () => {
  const target = await makeQueue("locks", { "share.record.lock.duration.ms": "2000" });
  await first.produce("locks", ["a", "b"]);
  const [a, b] = await receive(first, target, 2);
  await acknowledge(second, "locks", "ACCEPT", a);
  const [again] = await receive(first, target);
  expect([String(again.record.value), again.deliveryCount]).toEqual(["b", 2]);
  expect((await refusal(acknowledge(first, "locks", "RELEASE", b))).code).toBe("ABORTED");
  await acknowledge(second, "locks", "ACCEPT", again);
  expect(await describeQueue("locks")).toMatchObject(IDLE);
});

test("a caller that goes away while it waits takes no job with it", async () => {
  const target = await makeQueue("gone");
  const call = first
    .open("Receive")
    .on("error", () => {})
    .end({ ...target, waitMs: 30_000 });
  await eventually("gone").toMatchObject({ members: [{}] });
  call.cancel();
  await first.produce("gone", ["a"]);
  expect(await receive(second, target)).toMatchObject([{ deliveryCount: 1 }]);
});

test("a used receipt does not fail the others of its call", async () => {
  const target = await makeQueue("mixed");
  await first.produce("mixed", ["a", "b"]);
  const [a, b] = await receive(first, target, 2);
  await acknowledge(first, "mixed", "ACCEPT", a);
  const { results } = await acknowledge(first, "mixed", "ACCEPT", a, b);
  expect(results.map(({ failure }) => failure?.code)).toEqual(["ABORTED", undefined]);
});

test("jobs that do not fit in a response are not counted as delivered", async () => {
  const target = await makeQueue("large");
  const producer = client.producer({ topic: "large", compression: "gzip" });
  await producer.sendBatch(numbered(8).map((value) => ({ value: value.repeat(700_000) })));
  const jobs = await receive(first, target, 8);
  expect(jobs).toHaveLength(4);
  while (jobs.length < 8) jobs.push(...(await receive(first, target, 8)));
  expect(jobs.map(({ record, deliveryCount }) => [record.offset, deliveryCount])).toEqual(
    numbered(8).map((_, n) => [n, 1]),
  );
});

test("failed jobs become dead letters, which are sent back while another queue's are kept", async () => {
  const target = await makeQueue("dead", { "share.delivery.count.limit": "2" });
  await client
    .producer({ topic: "dlq.dead" })
    .send({ value: "foreign", headers: { "__dlq.errors.group": "other" } });
  await client
    .producer({ topic: "dead" })
    .sendBatch(["throws", "rejects"].map((value) => ({ key: "k", value, headers: { trace: "1" } })));
  const seen: Job[] = [];
  let isFixed = false;
  const worker = client.worker({ ...target, onError: () => {} }, (job) => {
    seen.push(job);
    if (!isFixed) throw job.value === "throws" ? new Error("Busy.") : new RejectJobError();
  });
  await eventually("dead").toMatchObject({ ...IDLE, dead: 3 });
  expect(
    seen
      .splice(0)
      .map(({ value }) => value)
      .sort(),
  ).toEqual(["rejects", "throws", "throws"]);
  isFixed = true;
  expect(await client.admin.resendDeadLetters({ queue: "dead", maxLetters: 2 })).toMatchObject({
    resent: 1,
    kept: 1,
    remaining: 1,
  });
  expect(await client.admin.resendDeadLetters({ queue: "dead", execute: true })).toMatchObject({
    resent: 2,
    kept: 1,
    remaining: 0,
  });
  await eventually("dead").toMatchObject({ ...IDLE, dead: 1 });
  await worker.close();
  expect(
    seen.map((job) => [job.key, job.value, job.headers.length, headerText(job, "trace")]).sort(),
  ).toEqual([
    ["k", "rejects", 1, "1"],
    ["k", "throws", 1, "1"],
  ]);
});

test("a letter without a copy is sent back from its topic", async () => {
  const target = await makeQueue("bare", { "errors.deadletterqueue.copy.record.enable": "false" });
  await first.produce("bare", ["original"]);
  await acknowledge(first, "bare", "REJECT", ...(await receive(first, target)));
  await eventually("bare").toMatchObject({ dead: 1 });
  await client.admin.resendDeadLetters({ queue: "bare", execute: true });
  expect(String((await receive(first, target))[0].record.value)).toBe("original");
});

test("a job that runs out of time is aborted and released, and so is one that outlasts the drain", async () => {
  const target = await makeQueue("slow");
  await first.produce("slow", ["a"]);
  const reasons = [];
  const onError = (error) => reasons.push(error.code);
  // A worker closes only after its jobs, so these handlers never return by themselves.
  const timed = client.worker({ ...target, jobTimeoutMs: 50, onError }, () => timed.close());
  await timed.done;
  const drained = client.worker({ ...target, drainTimeoutMs: 50, onError }, () => drained.close());
  await drained.done;
  expect(reasons).toEqual(["DEADLINE_EXCEEDED", "CANCELLED"]);
  expect((await receive(first, target))[0].deliveryCount).toBe(3);
  const reset = client.admin.resetQueue({ queue: "slow", to: { latest: true }, execute: true });
  await expect(reset).rejects.toThrow("1 job(s) in flight");
});

test("doctor warns while retention is shorter than the longest delay, even with no worker running", async () => {
  await makeQueue("late", { "share.delay.enable": "true" });
  const findings = async () => JSON.stringify(await client.admin.diagnose());
  await expect.poll(findings).toContain("late may delay by");
  const changes = [{ name: "share.delay.max.ms", value: "60000" }];
  await client.admin.alterConfigs({ resource: { group: "late" }, changes });
  await expect.poll(findings).not.toContain("late may delay by");
});

test("bad input is refused, and names its field", async () => {
  const target = await makeQueue("input");
  const group = { group: "taken", topics: [{ topic: "input" }], to: { earliest: true }, execute: true };
  await client.admin.resetOffsets(group);
  for (const [name, request, code, field] of [
    ["Receive", { ...target, maxJobs: 1001 }, "INVALID_ARGUMENT", "maxJobs"],
    ["Receive", { ...target, waitMs: -1 }, "INVALID_ARGUMENT", "waitMs"],
    ["Receive", { ...target, topics: ["missing"] }, "NOT_FOUND", "topics"],
    ["Receive", { ...target, queue: "taken" }, "FAILED_PRECONDITION", "queue"],
    ["Extend", { queue: "input", receipts: ["x"] }, "INVALID_ARGUMENT", "receipts[0]"],
    ["DescribeQueue", { queue: "taken" }, "NOT_FOUND", "queue"],
  ] as const)
    expect(await refusal(first.call(name, request)), name).toEqual({ code, field });
  await expect(client.worker({ ...target, topics: ["missing"] }, () => {}).done).rejects.toMatchObject({
    code: "NOT_FOUND",
  });
  await expect(
    client.producer({ topic: "input" }).send({ value: "", deliverAt: new Date("soon") }),
  ).rejects.toMatchObject({ field: "deliverAt" });
});

test("a long job keeps its lock when its gateway is killed, and closing the client waits for it", async () => {
  const target = await makeQueue("long", { "share.record.lock.duration.ms": "3000" });
  await first.produce("long", ["a"]);
  const own = new Client({ gateway: addresses() });
  const producer = own.producer({ topic: "dlq.long" });
  const errors = [];
  let finish: (value?: unknown) => void;
  own.worker({ ...target, onError: (error) => errors.push(error) }, async () => {
    await new Promise((resolve) => (finish = resolve));
    await producer.send({ value: "sent while closing" });
  });
  await until(() => finish);
  await cluster.process("gateway", 1).kill();
  expect((await second.call("Receive", { ...target, waitMs: 4500 })).jobs).toEqual([]);
  const closed = own.close();
  finish();
  await closed;
  expect([errors, await describeQueue("long")]).toMatchObject([[], { ...IDLE, dead: 1 }]);
});

test("a job whose leader is killed is aborted, and delivered again", async () => {
  const target = await makeQueue("moved", { "share.record.lock.duration.ms": "3000" });
  await second.produce("moved", ["a"]);
  const jobs: Job[] = [];
  const worker = client.worker({ ...target, onError: () => {} }, async (job) => {
    if (jobs.push(job) === 1) await new Promise(() => {});
    void worker.close();
  });
  await until(() => jobs.length === 1);
  await (await cluster.leaderOf("moved")).kill();
  await worker.done;
  expect(jobs.map(({ value, signal }) => [value, signal.reason?.code])).toEqual([
    ["a", "ABORTED"],
    ["a", undefined],
  ]);
  expect(await describeQueue("moved")).toMatchObject(IDLE);
});
