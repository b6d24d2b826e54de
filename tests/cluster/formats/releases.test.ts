import { cpSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import {
  ApiVersions,
  DescribeAcls,
  DescribeClientQuotas,
  DescribeTransactions,
  DescribeUserScramCredentials,
  EndTxn,
  InitProducerId,
} from "@millrace/protocol";
import { systemClock } from "@millrace/runtime";
import { EmbeddedStore } from "@millrace/zookeeper";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { batchOf, fetchFrom, produce, until, useCluster, WireClient } from "../../harness/index.ts";
import { entriesOf, READ_COMMITTED } from "../../simulation/workloads/final-logs.ts";
import { kafkaOf, RELEASES, readZnodes, SETTINGS, sessionOf, writeZnodes } from "./release-data.ts";

describe.each(readdirSync(RELEASES))("the data of release %s", (version) => {
  const cluster = useCluster({ brokers: 1, settings: SETTINGS });
  const folder = join(RELEASES, version);
  const znodes = JSON.parse(readFileSync(join(folder, "znodes.json"), "utf8"));
  let wire;

  beforeAll(async () => {
    await Promise.all(cluster.processes().map((process) => process.kill()));
    const connect = `${cluster.zookeeper.connect}/restored`;
    const session = await sessionOf(connect);
    await writeZnodes(session, znodes);
    await session.close();
    const [logDir] = cluster.broker(1).logDirs;
    rmSync(logDir, { recursive: true });
    cpSync(join(folder, "broker-1"), logDir, { recursive: true });
    for (const process of cluster.processes()) process.spawn({ "zookeeper.connect": connect });
    await cluster.ready();
    wire = await WireClient.connect(cluster.bootstrap);
  });
  afterAll(() => wire?.close());

  async function read(topic) {
    const all = [];
    for (let offset = 0, end = 1; offset < end; ) {
      const data = await fetchFrom(wire, topic, offset, { isolationLevel: READ_COMMITTED });
      expect(data.errorCode).toBe(0);
      const { entries, nextOffset } = entriesOf(data, offset);
      all.push(...entries.map((entry) => `${entry.offset}: ${entry.value}`));
      [offset, end] = [nextOffset, data.highWatermark];
    }
    return all;
  }

  it("has its compressed, compacted and transactional records, and takes more", async () => {
    expect(await read("compressed")).toEqual(["0: none", "1: gzip", "2: snappy", "3: lz4", "4: zstd"]);
    expect(await read("compacted")).toEqual(["1: b=1", "2: a=2", "3: c=1"]);
    expect(await read("transactional")).toEqual(["0: commit 0", "4: commit 2"]);
    expect(await produce(wire, "compressed", batchOf(["new"]))).toMatchObject({
      errorCode: 0,
      baseOffset: 5,
    });
  });

  it("has its groups' offsets", async () => {
    const admin = kafkaOf(cluster).admin();
    await admin.connect();
    const offsets = await Promise.all(["readers", "plain"].map((groupId) => admin.fetchOffsets({ groupId })));
    await admin.disconnect();
    expect(offsets).toMatchObject([
      [{ topic: "compressed", partitions: [{ offset: "3" }] }],
      [{ topic: "compacted", partitions: [{ offset: "2" }] }],
    ]);
  });

  it("gives out no producer id twice", async () => {
    const { producerId } = await wire.call(InitProducerId, 4, { transactionalId: null });
    expect(producerId).toBeGreaterThanOrEqual(1000);
  });

  it("has its transactional ids, whose producers can go on with version 2", async () => {
    // A client uses version 2 only once it sees the feature, which an upgraded cluster switches on by itself.
    await until(async () => {
      const software = { clientSoftwareName: "test", clientSoftwareVersion: "1" };
      const { finalizedFeatures } = await wire.call(ApiVersions, 3, software);
      return finalizedFeatures.some(({ name }) => name === "transaction.version");
    });
    const transactionalId = "writer";
    const { transactionStates } = await wire.call(DescribeTransactions, 0, {
      transactionalIds: [transactionalId],
    });
    const [{ producerId, producerEpoch, transactionState }] = transactionStates;
    expect(transactionState).toBe("CompleteCommit");
    const producer = await wire.call(InitProducerId, 5, { transactionalId, transactionTimeoutMs: 60_000 });
    const batch = batchOf(["new"], { ...producer, baseSequence: 0, transactional: true });
    await produce(wire, "transactional", batch, { transactionalId, version: 12 });
    expect(await wire.call(EndTxn, 5, { ...producer, transactionalId, committed: true })).toMatchObject({
      producerId,
      producerEpoch: producerEpoch + 2,
    });
    await expect.poll(() => read("transactional")).toEqual(["0: commit 0", "4: commit 2", "6: new"]);
  });

  it("has its ACLs, users and quotas", async () => {
    const any = { resourceTypeFilter: 1, patternTypeFilter: 1, operation: 1, permissionType: 1 };
    const unnamed = { resourceNameFilter: null, principalFilter: null, hostFilter: null };
    const { resources } = await wire.call(DescribeAcls, 3, { ...any, ...unnamed });
    expect(resources.map(({ resourceName, acls }) => `${acls[0].principal} ${resourceName}`).sort()).toEqual([
      "User:alice comp",
      "User:alice transactional",
    ]);
    expect(await wire.call(DescribeUserScramCredentials, 0, { users: null })).toMatchObject({
      results: [{ user: "alice", credentialInfos: [{ iterations: 4096 }] }],
    });
    expect(await wire.call(DescribeClientQuotas, 1, {})).toMatchObject({
      entries: [{ values: [{ key: "producer_byte_rate", value: 1000 }] }],
    });
  });

  it("has the same znodes in its embedded store", async () => {
    const file = join(cluster.dataDir, "embedded-store");
    cpSync(join(folder, "embedded-store"), file);
    const store = new EmbeddedStore(systemClock, file);
    expect(await readZnodes(await store.connect())).toEqual(znodes);
    store.close();
  });
});
