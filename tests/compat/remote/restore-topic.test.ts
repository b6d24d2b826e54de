import { startCluster } from "@millrace/cli/testing";
import { ErrorCode } from "@millrace/protocol";
import { findOwner, newestPointTime } from "@millrace/remote";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { errorOf, outputOf } from "../../cluster/tools/run-command.ts";
import { batchOf, fetchFrom, produce, until, WireClient } from "../../harness/index.ts";
import { newFolderStore } from "../../harness/s3/index.ts";
import { useConsole } from "../console/console-page.ts";
import { userOf } from "./backup-workload.ts";

let place;
let cluster;
beforeAll(async () => {
  place = await newFolderStore();
  const quick = {
    "remote.backup.interval.ms": 200,
    "offsets.topic.num.partitions": 2,
    "transaction.state.log.num.partitions": 2,
  };
  cluster = await startCluster({ brokers: 2, settings: { ...place.settings, ...quick } });
});
afterAll(async () => {
  await cluster?.stop();
  await place?.remove();
});
const { visit } = useConsole(() => cluster.gateway.http);

async function connectTo(brokerId) {
  const client = await WireClient.connect(cluster.brokers[brokerId - 1]);
  onTestFinished(() => client.close());
  return client;
}

test("a deleted topic comes back, whole or up to a time, while the cluster runs", async () => {
  const { admin, client, run, read, backedUp } = userOf(cluster);
  await admin.createTopic({ topic: "orders", partitionCount: 2 });
  const producer = client.producer({ topic: "orders" });
  const both = (value) => [0, 1].map((partition) => ({ partition, value }));
  await producer.sendAtomically(both("early"));
  await backedUp();
  await producer.sendBatch(both("in time"));
  const early = await read("orders");
  const untilMs = Date.now();
  await until(() => Date.now() > untilMs);
  await producer.sendAtomically(both("late"));
  const everything = await until(() => read("orders").then((lines) => lines.length === 6 && lines));
  await backedUp();
  await admin.deleteTopic({ topic: "orders" });
  await backedUp();
  expect(await outputOf(run("backup status"))).toMatch(
    /The newest backup is .* old.*\n\nDELETED TOPIC.*\norders /,
  );

  const restore = (words) => run(`restore --from ${place.url} --topic ${words}`);
  await Promise.all([
    outputOf(restore("orders")),
    outputOf(restore(`orders --as earlier --until ${untilMs}`)),
  ]);
  expect([await read("orders"), await read("earlier")]).toEqual([everything, early]);
  expect(early).toHaveLength(4);

  // The producer that wrote the restored batches goes on, and none of its records is taken for a retry.
  await producer.sendBatch(both("again").map((record) => ({ ...record, topic: "earlier" })));
  expect(await read("earlier")).toHaveLength(6);
  await backedUp();
  expect(await outputOf(run("backup verify"))).toContain("is whole");
  expect(
    await Promise.all(["orders", "nothing", "__consumer_offsets"].map((topic) => errorOf(restore(topic)))),
  ).toEqual([
    expect.stringContaining('the topic "orders" exists'),
    expect.stringContaining('has no topic "nothing"'),
    expect.stringContaining("is internal"),
  ]);
});

test("a topic is closed to clients until its restore finishes, and only such a topic takes restored batches", async () => {
  const { admin, backedUp } = userOf(cluster);
  const [source, topic] = ["test", "closed"];
  await admin.restoreMetadata({ source, topics: [{ name: topic, partitionCount: 1, replicationFactor: 9 }] });
  const batches = batchOf(["a"], { baseOffset: 2 ** 33 });
  const append = (fields) => admin.restoreRecords({ source, topic, batches, ...fields });
  await expect(append({ batches: batches.subarray(1) })).rejects.toThrow("the batches are damaged");
  await expect(append({ source: "another" })).rejects.toThrow("it is not being restored from this backup");
  expect([(await append()).endOffset, (await append()).endOffset]).toEqual([2 ** 33 + 1, 2 ** 33 + 1]);
  await append({ batches: undefined, startOffset: 2 ** 33 });
  const { leader, replicas } = (await admin.describeTopic({ topic })).topic.partitions[0];
  const wire = await connectTo(leader);
  expect(replicas).toHaveLength(2);
  expect((await produce(wire, topic, batchOf(["b"]))).errorCode).toBe(ErrorCode.REPLICA_NOT_AVAILABLE);
  expect((await fetchFrom(wire, topic, 0)).errorCode).toBe(ErrorCode.REPLICA_NOT_AVAILABLE);
  await backedUp();

  await admin.restoreMetadata({ source, finishes: true });
  expect((await produce(wire, topic, batchOf(["b"]))).baseOffset).toBe(2 ** 33 + 1);
  await expect(append({ expectedOffset: 2 ** 33 + 2 })).rejects.toThrow("it is not being restored");
  await expect(admin.restoreOffsets({ source, group: "g", offsets: [{ topic, offset: 1 }] })).rejects.toThrow(
    "it is not being restored",
  );
  await expect(
    admin.restoreMetadata({
      source,
      entities: [{ type: "tokens", name: "t", values: [{ name: "a", value: "b" }] }],
    }),
  ).rejects.toThrow();
});

test("the console shows the backup's age, and a tiered topic's local and remote bytes", async () => {
  const { admin, client, backedUp } = userOf(cluster);
  const configs = Object.entries({ "remote.storage.enable": "true", "segment.bytes": "1048576" }).map(
    ([name, value]) => ({ name, value }),
  );
  await admin.createTopic({ topic: "tiered", partitionCount: 1, configs });
  for (let index = 0; index < 3; index++)
    await client.producer().send({ topic: "tiered", value: "x".repeat(700_000) });
  await backedUp();
  expect((await admin.describeTopic({ topic: "tiered" })).topic.remoteSizeBytes).toBeCloseTo(1_400_000, -3);
  const user = await visit("/");
  await user.sees("Backup age");
  await user.go("/topics/tiered");
  await user.sees("Remote size");
  await user.sees("1.3 MiB");
});

test("an offline partition is named, and the other topics are still backed up", async () => {
  const { admin, client, run, read, backedUp } = userOf(cluster);
  await admin.createTopic({ topic: "lone", assignments: [{ brokerIds: [2] }] });
  await admin.createTopic({ topic: "busy", assignments: [{ brokerIds: [1] }] });
  await client.producer().send({ topic: "lone", value: "kept" });
  await backedUp();
  await cluster.stopBroker(2);
  await client.producer().send({ topic: "busy", value: "meanwhile" });
  const sentMs = Date.now();
  const whole = await place.open();
  onTestFinished(() => whole.close());
  const { store } = await findOwner(whole);
  await until(async () => (await newestPointTime(store)) > sentMs);
  const { findings } = await admin.diagnose();
  expect(findings.find(({ check }) => check === "backup").subjects).toEqual(["lone-0 has no leader."]);
  expect((await admin.describeBackup()).takenMs).toBeLessThan(sentMs);

  const restore = (words) => run(`restore --from ${place.url} --topic ${words}`);
  expect(await errorOf(restore("lone --as lone-2"))).toContain("only an older copy of lone-0");
  await Promise.all([
    outputOf(restore("lone --as lone-2 --incomplete accept")),
    outputOf(restore("busy --as busy-2")),
  ]);
  expect([await read("lone-2"), await read("busy-2")]).toEqual([["0 0 null kept"], ["0 0 null meanwhile"]]);
  await cluster.startBroker(2);
  await backedUp();
});
