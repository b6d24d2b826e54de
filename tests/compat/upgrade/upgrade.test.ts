import { Client } from "@millrace/client";
import { SUPPORTED_FEATURES } from "@millrace/metadata";
import {
  ApiVersions,
  ConsumerGroupHeartbeat,
  DescribeProducers,
  EndTxn,
  ErrorCode,
  Metadata,
  Produce,
  TxnOffsetCommit,
} from "@millrace/protocol";
import { releasePath } from "@millrace/runtime";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { differingPartitions } from "../../faults/history/replicas.ts";
import { batchOf, createTopic, produceRequest, until, WireClient } from "../../harness/index.ts";
import { buildRelease } from "../../harness/install/index.ts";
import { compileJava, startJava } from "../../harness/java/index.ts";
import { MixedCluster } from "./mixed-cluster.ts";

/** Each broker leads one partition of each topic, and follows the others. */
const REPLICAS = [
  [1, 2, 3],
  [2, 3, 1],
  [3, 1, 2],
];
const TOPICS = ["plain", "atomic"];
const PARTITIONS = TOPICS.flatMap((topic) => REPLICAS.map((_, index) => `${topic}-${index}`));

/** The roles take turns, so that old and new services of each role meet both kinds of the others. */
const ORDER = [
  "broker-1",
  "coordinator-1",
  "controller-1",
  "gateway-1",
  "controller-2",
  "broker-2",
  "broker-3",
  "coordinator-2",
];
/** A new broker lists these from its start. Clients use them for transactions only once the feature is on. */
const V2_VERSIONS = { [Produce.key]: 12, [EndTxn.key]: 5, [TxnOffsetCommit.key]: 5 };
const BUILD_TIMEOUT_MS = 600_000;

const cluster = new MixedCluster();
beforeAll(async () => cluster.start(ORDER, await buildRelease("0.1.0")), BUILD_TIMEOUT_MS);
afterAll(() => cluster.destroy());

async function withBroker(broker, use) {
  const client = await WireClient.connect(broker.address);
  return use(client).finally(() => client.close());
}

async function advertisedBy(broker) {
  const request = { clientSoftwareName: "test", clientSoftwareVersion: "1" };
  const { apiKeys, finalizedFeatures } = await withBroker(broker, (client) =>
    client.call(ApiVersions, 3, request),
  );
  return {
    versions: Object.fromEntries(apiKeys.map(({ apiKey, maxVersion }) => [apiKey, maxVersion])),
    features: Object.fromEntries(
      finalizedFeatures.map(({ name, maxVersionLevel }) => [name, maxVersionLevel]),
    ),
  };
}

/** Whether every partition has its preferred leader and all three replicas in sync. */
async function isSettled() {
  const { topics } = await withBroker(cluster.brokers[0], (client) =>
    client.call(Metadata, 9, { topics: null }),
  );
  return topics
    .flatMap(({ partitions }) => partitions)
    .every(({ leaderId, replicaNodes, isrNodes }) => leaderId === replicaNodes[0] && isrNodes.length === 3);
}

async function producerEpoch() {
  const request = { topics: [{ name: "atomic", partitionIndexes: [0] }] };
  const { topics } = await withBroker(cluster.brokers[0], (client) =>
    client.call(DescribeProducers, 0, request),
  );
  return topics[0].partitions[0].activeProducers[0]?.producerEpoch;
}

async function tryTransactionV2(broker) {
  const request = { ...produceRequest("atomic", batchOf(["early"])), transactionalId: "early" };
  const { responses } = await withBroker(broker, (client) => client.call(Produce, 12, request));
  return responses[0].partitionResponses[0].errorCode;
}

/** "OK", or the code that a write at an expected offset fails with. */
async function tryConditionalWrite() {
  const client = new Client({ gateway: cluster.services.get("gateway-1").address });
  return client
    .producer({ topic: "conditional" })
    .sendAtOffset([{ value: "a" }], { expectedOffset: 0 })
    .then(
      () => "OK",
      ({ code }) => code,
    )
    .finally(() => client.close());
}

test("a cluster of 0.1.0 is upgraded one service at a time under load, and loses nothing", async () => {
  await until(isSettled);
  for (const topic of TOPICS)
    await withBroker(cluster.brokers[0], (client) => createTopic(client, topic, { replicas: REPLICAS }));
  const bootstrap = cluster.brokers.map(({ address }) => address).join();
  const java = await startJava(await compileJava(new URL("Load.java", import.meta.url)), [bootstrap], {
    logLevel: "error",
  });
  onTestFinished(() => java.kill());
  const readFrom = (partition) =>
    [...java.stdout.matchAll(new RegExp(`^read ${partition} (\\S+)\n`, "gm"))].map(([, value]) =>
      Number(value),
    );
  async function awaitFlow() {
    const before = PARTITIONS.map((partition) => readFrom(partition).length);
    await until(
      () => !java.running || PARTITIONS.every((partition, at) => readFrom(partition).length > before[at] + 3),
    );
    expect(java.running, java.stderr).toBe(true);
  }

  const old = await advertisedBy(cluster.brokers[0]);
  expect(old.versions).not.toHaveProperty(`${ConsumerGroupHeartbeat.key}`);
  let refusal = "UNIMPLEMENTED";
  await awaitFlow();
  for (const name of ORDER) {
    for (const broker of cluster.brokers) {
      const { versions, features } = await advertisedBy(broker);
      expect(features, `before ${name}`).toEqual({});
      expect(versions, `before ${name}`).toEqual({
        ...old.versions,
        ...(broker.runs.length > 1 && V2_VERSIONS),
      });
    }
    expect(await tryConditionalWrite(), `before ${name}`).toBe(refusal);

    const service = cluster.services.get(name);
    await service.stop();
    await awaitFlow();
    await service.start(releasePath("bin", "millrace.js"));
    if (name === "broker-1") expect(await tryTransactionV2(service)).toBe(ErrorCode.NOT_ENOUGH_REPLICAS);
    if (name === "gateway-1") refusal = "FAILED_PRECONDITION";

    // A record is read only once all of its ISR has it. So while the brokers are mixed, this shows that old
    // leaders replicate to new followers, and new leaders to old ones.
    await until(isSettled);
    await awaitFlow();
    expect(await isSettled(), `after ${name}`).toBe(true);
  }

  for (const broker of cluster.brokers) {
    await until(async () => Object.keys((await advertisedBy(broker)).features).length > 0);
    const { versions, features } = await advertisedBy(broker);
    expect(features).toMatchObject({ "group.version": 1, "transaction.version": 2 });
    expect(features).toEqual(SUPPORTED_FEATURES);
    expect(versions).toHaveProperty(`${ConsumerGroupHeartbeat.key}`);
  }
  await until(async () => (await tryConditionalWrite()) === "OK");

  // The running producer hears of transactions v2 from this broker, and keeps its connections to the others.
  await cluster.brokers[0].stop();
  await cluster.brokers[0].start(releasePath("bin", "millrace.js"));
  await until(isSettled);
  await awaitFlow();
  // Only with version 2 does the epoch rise at every transaction.
  await until(async () => !java.running || (await producerEpoch()) > 3);

  java.stdin.end();
  const [, plain, atomic] = await java.waitFor(/^wrote (\d+) (\d+)\n/m, 30_000);
  for (const partition of PARTITIONS) {
    const length = Number(partition.startsWith("plain") ? plain : atomic);
    expect(readFrom(partition), partition).toEqual(Array.from({ length }, (_, index) => index));
  }
  await expect
    .poll(() => differingPartitions(cluster.brokers.map(({ logDir }) => logDir)), { timeout: 10_000 })
    .toEqual([]);
});
