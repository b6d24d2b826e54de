import { existsSync } from "node:fs";
import { startCluster } from "@millrace/cli/testing";
import { FindCoordinator, InitProducerId, OffsetCommit } from "@millrace/protocol";
import { Batch } from "@millrace/records";
import { findOwner } from "@millrace/remote";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { errorOf, outputOf } from "../../cluster/tools/run-command.ts";
import { MillraceCommand, startProcessCluster, until, WireClient } from "../../harness/index.ts";
import { newFolderStore, startS3Server } from "../../harness/s3/index.ts";
import { listAccess, TRANSFER_PARTITIONS, transferUntilKilled, userOf } from "./backup-workload.ts";
import { all } from "./store.suite.ts";

const MIB = 1024 * 1024;
const FAULTS = { delayMs: 2, errorRate: 0.05, cutRate: 0.05 };
const SETTINGS = {
  "authorizer.class.name": "acl",
  "super.users": "User:ANONYMOUS",
  "log.cleaner.backoff.ms": 100,
};
const STABLE_TOPICS = ["inputs", "history", "state", "jobs", "emptied"];

let s3;
beforeAll(async () => {
  s3 = await startS3Server();
});
afterAll(() => s3?.stop());

const configsOf = (values) => Object.entries(values).map(([name, value]) => ({ name, value: String(value) }));
const numbered = (count, recordOf) => Array.from({ length: count }, (_, index) => recordOf(index));

async function fill({ admin, client, run }) {
  const create = (topic, partitionCount, configs = {}) =>
    admin.createTopic({ topic, partitionCount, configs: configsOf(configs) });
  await Promise.all([
    create("transfers", TRANSFER_PARTITIONS),
    create("inputs", 1, { "retention.ms": 123456789 }),
    create("history", 1, { "remote.storage.enable": true, "segment.bytes": MIB, "local.retention.bytes": 1 }),
    create("state", 2, { "cleanup.policy": "compact", "segment.ms": 1, "min.cleanable.dirty.ratio": 0.01 }),
    create("jobs", 1),
    create("emptied", 1),
    ...[
      "users --create --user alice --new-password secret",
      "acls --add --allow-principal User:alice --consumer --topic inputs --group billing",
      "quotas --alter --user alice --add-config producer_byte_rate=5000000",
    ].map((line) => outputOf(run(line))),
    admin.alterConfigs({
      resource: { group: "mail" },
      changes: configsOf({ "share.auto.offset.reset": "earliest" }),
    }),
  ]);
  const producer = client.producer();
  await producer.sendBatch(numbered(5000, (index) => ({ topic: "inputs", value: `input ${index}` })));
  await producer.sendBatch(numbered(10, (index) => ({ topic: "jobs", value: `job ${index}` })));
  await producer.sendBatch(numbered(3, () => ({ topic: "emptied", value: "gone" })));
  for (let index = 0; index < 20; index++) {
    await producer.send({ topic: "history", value: `${index} `.padEnd(300_000, "x") });
    await producer.send({
      topic: "state",
      key: `key ${index % 4}`,
      value: index === 19 ? null : `value ${index}`,
    });
  }
  await admin.deleteRecords({
    before: [
      { topic: "inputs", offset: 7 },
      { topic: "emptied", offset: 3 },
    ],
  });
}

/** Finishes every job of the queue that `isDone` accepts, and returns the values of all that it was given. */
async function work(cluster, count, isDone) {
  const post = async (path, body) => {
    const request = {
      method: "POST",
      headers: { "content-type": "application/json" },
      body: JSON.stringify(body),
    };
    return (await fetch(`${cluster.gateway.http}/v1/${path}`, request)).json();
  };
  const jobs = [];
  await until(async () => {
    jobs.push(
      ...((await post("Receive", { queue: "mail", topics: ["jobs"], maxJobs: 100, waitMs: 1000 })).jobs ??
        []),
    );
    return jobs.length >= count;
  }, 60_000);
  const offsetOf = ({ receipt }) => Number(receipt.split(".").at(-1));
  const done = jobs.filter((job) => isDone(offsetOf(job)));
  await post("Acknowledge", {
    queue: "mail",
    acknowledgements: done.map(({ receipt }) => ({ receipt, outcome: "JOB_OUTCOME_ACCEPT" })),
  });
  return jobs.map(offsetOf).sort();
}

async function newProducerId(cluster) {
  const client = await WireClient.connect(cluster.brokers[0]);
  onTestFinished(() => client.close());
  const request = { transactionalId: null, transactionTimeoutMs: 1000, producerId: -1, producerEpoch: -1 };
  return (await client.call(InitProducerId, 4, request)).producerId;
}

/** Compaction goes on in both clusters, so only each key's last value is compared. */
async function describeStable(user) {
  const records = await Promise.all(STABLE_TOPICS.map(user.read));
  const latest = new Map(records[2].map((line) => [line.split(" ").slice(2, 4).join(" "), line]));
  const { topics } = await user.admin.listTopics({ includePartitions: true, includeSizes: true });
  const { configs } = await user.admin.describeConfigs({ resource: { topic: "inputs" } });
  return {
    records: records.with(2, [...latest.values()].sort()),
    offsets: topics
      .filter(({ name }) => STABLE_TOPICS.includes(name))
      .map(({ name, partitions }) => [
        name,
        partitions.map(({ startOffset, endOffset }) => [startOffset, endOffset]),
      ]),
    retention: configs.find(({ name }) => name === "retention.ms").value,
    access: await listAccess(user),
  };
}

test.each([
  { kind: "S3, through 503s, delays and cut connections", oldSize: 3, newSize: 1 },
  { kind: "a folder", oldSize: 2, newSize: 3 },
])("a cluster that loses every disk comes back from $kind", async ({ kind, oldSize, newSize }) => {
  const isS3 = kind.startsWith("S3");
  const place = isS3 ? await s3.newStore() : await newFolderStore();
  const whole = await place.open();
  onTestFinished(() => place.remove().finally(() => whole.close()));
  s3.proxy.faults = FAULTS;
  const settings = {
    ...SETTINGS,
    ...place.settings,
    "remote.backup.interval.ms": 300,
    "log.retention.check.interval.ms": 100,
  };
  const old = await startProcessCluster({ brokers: oldSize, gateways: 1, settings });
  onTestFinished(() => old.destroy());
  const before = userOf(old);
  await fill(before);
  expect(await work(old, 10, (offset) => offset % 2 === 1 || offset === 0)).toHaveLength(10);
  const wire = await WireClient.connect(old.brokers[0]);
  onTestFinished(() => wire.close());
  for (const [groupId, committedOffset] of Object.entries({ billing: 4990, ahead: 999_999 })) {
    const { coordinators } = await wire.call(FindCoordinator, 4, { coordinatorKeys: [groupId] });
    const coordinator = await WireClient.connect(old.brokers[coordinators[0].nodeId - 1]);
    const topics = [{ name: "inputs", partitions: [{ partitionIndex: 0, committedOffset }] }];
    await coordinator.call(OffsetCommit, 8, { groupId, topics }).finally(() => coordinator.close());
  }
  const expected = await describeStable(before);
  const oldProducerId = await newProducerId(old);

  // The broker that drives backups dies first, and the rest while transactions are under way.
  if (isS3) await old.broker(1).kill();
  const mills = ["north", "south"].map((name) => ({ name, ...transferUntilKilled(before, name) }));
  await until(() => mills.every(({ transfers }) => transfers.length > 10), 60_000);
  const backedUpMs = await before.backedUp();
  await old.destroy();
  await Promise.all(mills.map(({ ended }) => ended));
  expect(existsSync(old.dataDir)).toBe(false);

  const { store, clusterId } = await findOwner(whole);
  const objects = await all(store.list(""));
  const bytesUnder = (prefix) =>
    objects.reduce((sum, { key, size }) => sum + (key.startsWith(prefix) ? size : 0), 0);
  expect(bytesUnder("tiered/")).toBeGreaterThan(5_000_000);
  expect(bytesUnder("backup/logs/")).toBeLessThan(2 * MIB);

  const restored = await startCluster({
    brokers: newSize,
    settings: { ...SETTINGS, "offsets.topic.num.partitions": 3 },
  });
  onTestFinished(() => restored.stop());
  const after = userOf(restored);
  const from = [
    `--from ${place.url}`,
    ...Object.entries(place.settings).map(([name, value]) => `--set ${name}=${value}`),
  ].join(" ");
  if (isS3) {
    s3.proxy.faults = { delayMs: 100 };
    const killed = new MillraceCommand(`restore ${from} --gateway ${restored.gateway.grpc}`.split(" "));
    await until(
      () => after.admin.describeLogDirs().then(({ brokers }) => brokers[0].dirs[0].sizeBytes > MIB),
      60_000,
    );
    expect(await killed.end("SIGKILL")).toBeNull();
    s3.proxy.faults = FAULTS;
  } else {
    const { key } = objects.findLast(({ key }) => key.startsWith("tiered/") && key.endsWith(".log"));
    const { bytes } = await store.get(key);
    await whole.put(
      `${clusterId}/${key}`,
      Buffer.concat([
        bytes.subarray(0, Batch.HEADER_BYTES),
        Buffer.from("?"),
        bytes.subarray(Batch.HEADER_BYTES + 1),
      ]),
    );
    expect(await errorOf(after.run(`backup verify ${from}`))).toMatch(/history-0: The object .* is damaged/);
    await whole.delete(`${clusterId}/${key}`);
    expect(await errorOf(after.run(`restore ${from}`))).toMatch(
      /lacks the object that holds offset \d+ of history-0/,
    );
    await whole.put(`${clusterId}/${key}`, bytes);
  }
  const { findings } = await after.admin.diagnose();
  expect(findings.find(({ check }) => check === "backup")).toMatchObject({
    subjects: expect.arrayContaining(["history"]),
  });
  expect(await outputOf(after.run(`restore ${from}`))).toMatch(/6 topics, 4 groups, 1 queue and 3 ACLs/);

  expect(await describeStable(after)).toEqual(expected);
  const transfers = (await after.read("transfers")).map((line) => line.split(" "));
  const offsetOf = async (group) =>
    (await after.admin.describeGroup({ group })).group.partitions[0].committedOffset;
  for (const mill of mills) {
    const [ids, ...others] = numbered(TRANSFER_PARTITIONS, (index) =>
      transfers
        .filter(([partition, , key]) => partition === String(index) && key === mill.name)
        .map(([, , , id]) => Number(id)),
    );
    expect(others).toEqual([ids, ids]);
    expect(ids).toEqual(
      mill.transfers.filter(({ id, isAborted }) => !isAborted && id <= ids.at(-1)).map(({ id }) => id),
    );
    expect(ids.at(-1)).toBeGreaterThanOrEqual(
      mill.transfers.findLast(({ committedMs }) => committedMs < backedUpMs).id,
    );
    expect(await offsetOf(mill.name)).toBe(ids.at(-1));
  }
  expect(await offsetOf("ahead")).toBe(5000);
  const resumed = await all(after.client.subscribe({ group: "billing", topics: ["inputs"], maxRecords: 1 }));
  expect(resumed[0].value).toBe("input 4990");
  expect(await work(restored, 4, () => true)).toEqual([2, 4, 6, 8]);
  expect(await newProducerId(restored)).toBeGreaterThan(oldProducerId + 1_000_000);
  expect(await after.client.producer().send({ topic: "emptied", value: "new" })).toMatchObject({ offset: 3 });
  if (!isS3) expect(await errorOf(after.run(`restore ${from}`))).toContain("it is not empty");
});
