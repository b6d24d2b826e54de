/** Writes this release's data for later releases to open. Run it once for each release that changes a format. */
import { cpSync, existsSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { AlterClientQuotas, AlterUserScramCredentials } from "@millrace/protocol";
import { buildBatch, COMPRESSIONS } from "@millrace/records";
import { systemClock } from "@millrace/runtime";
import { MIN_ITERATIONS, SCRAM_SHA_256, saltPassword } from "@millrace/security";
import { EmbeddedStore } from "@millrace/zookeeper";
import kafkajs from "kafkajs";
import release from "../../../package.json" with { type: "json" };
import {
  batchOf,
  createTopic,
  fetchFrom,
  type ProcessCluster,
  produce,
  startProcessCluster,
  until,
  valuesOf,
  WireClient,
} from "../../harness/index.ts";
import { kafkaOf, RELEASES, readZnodes, SETTINGS, sessionOf, writeZnodes } from "./release-data.ts";

async function writeRecords(wire: WireClient): Promise<void> {
  await createTopic(wire, "compressed");
  for (const compression of COMPRESSIONS)
    await produce(wire, "compressed", batchOf([compression], { compression }));

  const configs = { "cleanup.policy": "compact", "segment.ms": "1000", "min.cleanable.dirty.ratio": "0" };
  await createTopic(wire, "compacted", { configs });
  const startMs = Date.now() - 60_000;
  for (const [index, value] of ["a=1", "b=1", "a=2", "c=1"].entries()) {
    const record = {
      key: Buffer.from(value.charAt(0)),
      value: Buffer.from(value),
      timestamp: startMs + index * 2000,
    };
    await produce(wire, "compacted", buildBatch([record]));
  }
  await until(async () => !valuesOf((await fetchFrom(wire, "compacted", 0)).records).includes("a=1"));
}

async function writeTransactions(cluster: ProcessCluster, wire: WireClient): Promise<void> {
  await createTopic(wire, "transactional");
  const producer = kafkaOf(cluster).producer({ transactionalId: "writer", maxInFlightRequests: 1 });
  await producer.connect();
  for (const [index, end] of (["commit", "abort", "commit"] as const).entries()) {
    const transaction = await producer.transaction();
    await transaction.send({ topic: "transactional", messages: [{ value: `${end} ${index}` }] });
    const topics = [{ topic: "compressed", partitions: [{ partition: 0, offset: String(index + 1) }] }];
    await transaction.sendOffsets({ consumerGroupId: "readers", topics });
    await transaction[end]();
  }
  await producer.disconnect();
  await until(async () => (await fetchFrom(wire, "transactional", 0)).lastStableOffset === 6);
}

async function writeAccess(cluster: ProcessCluster, wire: WireClient): Promise<void> {
  const admin = kafkaOf(cluster).admin();
  await admin.connect();
  await admin.setOffsets({
    groupId: "plain",
    topic: "compacted",
    partitions: [{ partition: 0, offset: "2" }],
  });
  const { AclOperationTypes, AclPermissionTypes, AclResourceTypes, ResourcePatternTypes } = kafkajs;
  const grant = {
    resourceType: AclResourceTypes.TOPIC,
    principal: "User:alice",
    host: "*",
    operation: AclOperationTypes.READ,
    permissionType: AclPermissionTypes.ALLOW,
  };
  await admin.createAcls({
    acl: [
      { ...grant, resourceName: "transactional", resourcePatternType: ResourcePatternTypes.LITERAL },
      { ...grant, resourceName: "comp", resourcePatternType: ResourcePatternTypes.PREFIXED },
    ],
  });
  await admin.disconnect();

  const salt = Buffer.from("a salt for alice");
  const saltedPassword = await saltPassword(SCRAM_SHA_256, "secret", salt, MIN_ITERATIONS);
  const credential = {
    name: "alice",
    mechanism: SCRAM_SHA_256.type,
    iterations: MIN_ITERATIONS,
    salt,
    saltedPassword,
  };
  await wire.call(AlterUserScramCredentials, 0, { upsertions: [credential] });
  const entity = [{ entityType: "user", entityName: "alice" }];
  await wire.call(AlterClientQuotas, 1, {
    entries: [{ entity, ops: [{ key: "producer_byte_rate", value: 1000 }] }],
  });
}

const folder = join(RELEASES, release.version);
if (existsSync(folder)) throw new Error(`${folder} exists. Raise the version in package.json first.`);
const settings = { ...SETTINGS, "log.cleaner.backoff.ms": 100, "log.segment.delete.delay.ms": 0 };
const cluster = await startProcessCluster({ brokers: 1, settings });
try {
  const wire = await WireClient.connect(cluster.bootstrap);
  await writeRecords(wire);
  await writeTransactions(cluster, wire);
  await writeAccess(cluster, wire);
  wire.close();
  for (const role of ["coordinator", "broker", "controller"] as const) await cluster.process(role, 1).stop();

  const isData = (path: string): boolean => ![".lock", ".reserve"].includes(basename(path));
  cpSync(cluster.broker(1).logDirs.join(), join(folder, "broker-1"), { recursive: true, filter: isData });
  const session = await sessionOf(cluster.zookeeper.connect);
  const znodes = await readZnodes(session);
  await session.close();
  writeFileSync(join(folder, "znodes.json"), `${JSON.stringify(znodes, null, 2)}\n`);
  const embedded = new EmbeddedStore(systemClock, join(folder, "embedded-store"));
  await writeZnodes(await embedded.connect(), znodes);
  embedded.close();
} finally {
  await cluster.destroy();
}
