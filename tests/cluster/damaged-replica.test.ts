import { readdirSync, readFileSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ElectLeaders } from "@millrace/protocol";
import { expect, onTestFinished, test } from "vitest";
import { until, useCluster } from "../harness/index.ts";
import { WireClient } from "../harness/wire-client.ts";
import { batchOf, createTopic, fetchFrom, produce, valuesOf } from "../harness/wire-requests.ts";

const VALUES = Array.from({ length: 25 }, (_, index) => `${index}`.padEnd(100_000, "."));
const SEGMENT_FILE = /\.(log|index|timeindex)$/;

const cluster = useCluster({
  settings: { "log.scrub.interval.ms": 200, "log.scrub.bytes.per.second": 2 ** 26 },
});

async function connect(brokerId) {
  const client = await WireClient.connect(cluster.broker(brokerId).address());
  onTestFinished(() => client.close());
  return client;
}

const folderOf = (brokerId, topic) => join(cluster.broker(brokerId).logDirs[0], `${topic}-0`);

function pathsOf(brokerId, topic, pattern) {
  const folder = folderOf(brokerId, topic);
  return readdirSync(folder)
    .filter((name) => pattern.test(name))
    .sort()
    .map((name) => join(folder, name));
}

function holdsSameFiles(brokerId, otherId, topic) {
  const [own, other] = [brokerId, otherId].map((id) =>
    pathsOf(id, topic, SEGMENT_FILE).map((path) => readFileSync(path)),
  );
  return own.length === other.length && own.every((bytes, index) => bytes.equals(other[index]));
}

function flipBit(path) {
  const bytes = readFileSync(path);
  bytes[bytes.length >> 1] ^= 1;
  writeFileSync(path, bytes, { flag: "r+" });
}

/** Writes three segments through broker 1, the preferred leader, and gives its files. */
async function fill(topic) {
  const client = await connect(1);
  await createTopic(client, topic, { replicas: [[1, 2, 3]], configs: { "segment.bytes": "1048576" } });
  for (const value of VALUES)
    expect(await produce(client, topic, batchOf([value]))).toMatchObject({ errorCode: 0 });
  await until(() => holdsSameFiles(1, 2, topic) && holdsSameFiles(1, 3, topic));
  const segments = pathsOf(1, topic, /\.log$/);
  expect(segments).toHaveLength(3);
  return segments;
}

/** Broker 1 comes to hold what the others do, leads again, and serves every record. */
async function expectMended(topic) {
  await until(() => holdsSameFiles(1, 2, topic) && holdsSameFiles(1, 3, topic));
  const client = await connect(1);
  await until(async () => {
    await client.call(ElectLeaders, 2, { topicPartitions: [{ topic, partitions: [0] }], timeoutMs: 5000 });
    const [{ leader, isr }] = await cluster.partitions(topic);
    return leader === 1 && isr.length === 3;
  });
  const read = [];
  while (read.length < VALUES.length) {
    const { errorCode, records } = await fetchFrom(client, topic, read.length, {
      maxWaitMs: 100,
      minBytes: 1,
    });
    expect(errorCode).toBe(0);
    read.push(...valuesOf(records));
  }
  expect(read).toEqual(VALUES);
}

test("a bit that flips under a running leader is found, and mended from the other replicas", async () => {
  const [oldest] = await fill("flipped");
  flipBit(oldest);
  await expectMended("flipped");
});

test("a segment that was cut short while its broker was down is fetched again", async () => {
  const [, middle] = await fill("truncated");
  await cluster.broker(1).stop();
  truncateSync(middle, 250_000);
  await cluster.broker(1).start();
  await expectMended("truncated");
});

test("a leader that is killed and comes back with an empty disk fetches everything again", async () => {
  await fill("emptied");
  await cluster.broker(1).kill();
  rmSync(cluster.broker(1).logDirs[0], { recursive: true });
  await cluster.broker(1).start();
  await expectMended("emptied");
});
