import { Client } from "@millrace/client";
import { DescribeShareGroupOffsets, IncrementalAlterConfigs } from "@millrace/protocol";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import {
  batchOf,
  createTopic,
  fetchFrom,
  produce,
  useCluster,
  valuesOf,
  WireClient,
} from "../../harness/index.ts";
import { runJava, TOOLS } from "../../harness/java/index.ts";
import { go, python } from "./client.ts";

/**
 * Each takes `BOOTSTRAP worker TOPIC MODE`, and works in the share group of that name until its input ends. It prints
 * each record's value and delivery count. In explicit mode, it answers as the value's first word says.
 */
const WORKERS = {
  "confluent-kafka": (args) => python("confluent_kafka_worker.py", args),
  "franz-go": (args) => go("franz-go", args),
};
const PARTITIONS = [0, 1];
const PATIENTLY = { timeout: 60_000 };

const cluster = useCluster({ brokers: 1, gateways: 1 });
let wire;
beforeAll(async () => {
  wire = await WireClient.connect(cluster.bootstrap);
});
afterAll(() => wire.close());

/** A topic and a group of this name, with a dead-letter topic. */
async function createQueue(name) {
  await createTopic(wire, name, { replicas: PARTITIONS.map(() => [1]) });
  await createTopic(wire, `dlq.${name}`, { configs: { "errors.deadletterqueue.group.enable": "true" } });
  const configs = [
    { name: "share.auto.offset.reset", value: "earliest" },
    { name: "share.delivery.count.limit", value: "2" },
    { name: "errors.deadletterqueue.topic.name", value: `dlq.${name}` },
  ];
  const resources = [{ resourceType: 32, resourceName: name, configs }];
  expect((await wire.call(IncrementalAlterConfigs, 1, { resources })).responses[0].errorCode).toBe(0);
}

/** Writes one batch to each partition, and gives the values. */
async function send(name, words, options) {
  const batches = PARTITIONS.map((partition) => words.map((word, index) => `${word}-${partition}-${index}`));
  for (const [partition, values] of batches.entries())
    expect((await produce(wire, name, batchOf(values, options), { partition })).errorCode).toBe(0);
  return batches.flat();
}

async function expectFinished(groupId, endOffset) {
  const startOffsets = async () => {
    const { groups } = await wire.call(DescribeShareGroupOffsets, 1, { groups: [{ groupId, topics: null }] });
    return groups[0].topics[0]?.partitions.map(({ startOffset }) => startOffset);
  };
  await expect.poll(startOffsets, PATIENTLY).toEqual(PARTITIONS.map(() => endOffset));
}

const deadLetters = async (name) => valuesOf((await fetchFrom(wire, `dlq.${name}`, 0)).records).sort();
const linesOf = (text) => text.split("\n").filter(Boolean).sort();

/** Runs two workers until every partition is finished, and gives all that they printed. */
async function work(library, name, mode, endOffset) {
  const workers = [];
  onTestFinished(() => Promise.all(workers.map((worker) => worker.kill())));
  while (workers.length < 2) workers.push(await WORKERS[library]([cluster.bootstrap, "worker", name, mode]));
  const ended = Promise.race(workers.map((worker) => worker.exited.then(() => worker)));
  const failed = await Promise.race([expectFinished(name, endOffset), ended]);
  if (failed?.failure) throw failed.failure("ended early");
  const results = await Promise.all(workers.map((worker) => worker.finish()));
  return linesOf(results.map(({ stdout }) => stdout).join(""));
}

test.each(Object.keys(WORKERS))("%s accepts, releases and rejects", async (library) => {
  const name = `${library}-explicit`;
  await createQueue(name);
  // A batch this large is sent again without the records that are finished.
  const words = ["RELEASE", ...Array(400).fill("ACCEPT"), "REJECT", "RELEASE", "ACCEPT"];
  const values = await send(name, words);
  const released = values.filter((value) => value.startsWith("RELEASE"));
  expect(await work(library, name, "explicit", words.length)).toEqual(
    [...values.map((value) => `${value} 1`), ...released.map((value) => `${value} 2`)].sort(),
  );
  expect(await deadLetters(name)).toEqual(values.filter((value) => !value.startsWith("ACCEPT")).sort());
});

test.each(Object.keys(WORKERS))("%s accepts compressed records by polling again", async (library) => {
  const name = `${library}-implicit`;
  await createQueue(name);
  const values = await send(name, Array(1200).fill("job"), { compression: "gzip" });
  expect(await work(library, name, "implicit", 1200)).toEqual(values.map((value) => `${value} 1`).sort());
  expect(await deadLetters(name)).toEqual([]);
});

test("a stock worker and one of the gateway share a queue", async () => {
  const name = "mixed";
  await createQueue(name);
  const values = await send(name, Array(50).fill("job"));
  const client = new Client({ gateway: cluster.processes("gateway")[0].address("grpc") });
  onTestFinished(() => client.close());
  const held = [];
  let release;
  const released = new Promise((resolve) => {
    release = resolve;
  });
  const own = client.worker({ queue: name, topics: [name], concurrency: 3 }, async (job) => {
    held.push(`${job.value} ${job.deliveryCount}`);
    await released;
  });
  await expect.poll(() => held.length, PATIENTLY).toBe(3);
  const stock = await WORKERS["franz-go"]([cluster.bootstrap, "worker", name, "implicit"]);
  onTestFinished(() => stock.kill());
  const waiting = async () => (await client.admin.describeQueue({ queue: name })).queue.counts.waiting;
  await expect.poll(waiting, PATIENTLY).toBeLessThan(values.length - 3);
  release();
  await expectFinished(name, 50);
  await own.close();
  const printed = linesOf((await stock.finish()).stdout);
  expect(printed.length).toBeGreaterThan(0);
  expect([...held, ...printed].sort()).toEqual(values.map((value) => `${value} 1`).sort());
});

const targetOf = (name) => ["--bootstrap-server", cluster.bootstrap, "--topic", name, "--group", name];

test("kafka-console-share-consumer prints records, and rejects them when told to", async () => {
  await createQueue("console");
  const values = (await send("console", ["first", "second"])).sort();
  const args = [...targetOf("console"), "--max-messages", "4", "--reject"];
  expect(linesOf((await runJava(TOOLS.consoleShareConsumer, args)).stdout)).toEqual(values);
  await expectFinished("console", 2);
  expect(await deadLetters("console")).toEqual(values);
});

test("kafka-share-consumer-perf-test reads and accepts every record", async () => {
  await createQueue("perf");
  const { length } = await send("perf", Array(1000).fill("job"));
  const args = [...targetOf("perf"), "--num-records", String(length), "--threads", "2", "--timeout", "60000"];
  const { stdout } = await runJava(TOOLS.shareConsumerPerformance, args);
  const [names, values] = stdout
    .split("\n")
    .filter((line) => line.includes(", "))
    .map((line) => line.split(", "));
  expect(Number(values[names.indexOf("data.consumed.in.nMsg")]), stdout).toBe(length);
  await expectFinished("perf", 1000);
});
