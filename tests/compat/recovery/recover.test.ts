import { cpSync, mkdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { Kafka, logLevel } from "kafkajs";
import { expect, test } from "vitest";
import { type CommandResult, errorOf, outputOf, runCommand } from "../../cluster/tools/run-command.ts";
import { until, useCluster } from "../../harness/index.ts";

const cluster = useCluster({
  gateways: 1,
  settings: {
    listeners: "PLAINTEXT://127.0.0.1:0,SASL_PLAINTEXT://127.0.0.1:0",
    "sasl.enabled.mechanisms": "SCRAM-SHA-512",
    "authorizer.class.name": "acl",
    "super.users": "User:ANONYMOUS",
    "gateway.allow.anonymous": true,
    "zookeeper.session.timeout.ms": 4000,
  },
});

const run = (line: string, input?: string): Promise<CommandResult> =>
  runCommand(line, { input, env: { MILLRACE_GATEWAY: cluster.gateway.grpc } });
const recover = (words: string): Promise<CommandResult> =>
  run(`recover --zookeeper ${cluster.zookeeper.connect} ${words}`);
const folderOf = (id: number): string => cluster.broker(id).logDirs[0];
const storeData = (): string => join(cluster.zookeeper.servers[0].folder, "data", "version-2");

const kafkaAs = (username?: string): Kafka =>
  new Kafka({
    brokers: cluster
      .processes("broker")
      .map((each) => each.address(username ? "SASL_PLAINTEXT" : "PLAINTEXT")),
    sasl: username ? { mechanism: "scram-sha-512", username, password: "secret" } : undefined,
    retry: { retries: 10, maxRetryTime: 1000 },
    logLevel: logLevel.NOTHING,
  });

async function describeEverything(): Promise<object> {
  const admin = kafkaAs().admin();
  const lines = [
    "acls --list",
    "users --list",
    "quotas --list",
    "configs --describe --topic orders",
    "configs --describe --broker 2",
  ];
  try {
    const { topics } = await admin.fetchTopicMetadata();
    return {
      clusterId: (await admin.describeCluster()).clusterId,
      replicas: Object.fromEntries(
        topics.flatMap(({ name, partitions }) =>
          partitions.map((each) => [`${name}-${each.partitionId}`, each.replicas]),
        ),
      ),
      offsets: await admin.fetchOffsets({ groupId: "billing" }),
      listed: await Promise.all(lines.map((line) => outputOf(run(line)))),
    };
  } finally {
    await admin.disconnect();
  }
}

const read = (topic: string): Promise<string> =>
  outputOf(run(`consume --topic ${topic} --exit-at-end --isolation-level read_committed`));

test("a cluster with ACLs, users, groups and transactions is whole again after ZooKeeper is wiped", async () => {
  await outputOf(
    run(
      "topics --create --topic orders --partitions 2 --replication-factor 3 --config retention.ms=123456789",
    ),
  );
  await Promise.all(
    [
      "users --create --user alice --new-password secret",
      "acls --add --allow-principal User:alice --producer --topic orders --transactional-id till",
      "acls --add --allow-principal User:alice --consumer --topic orders --group billing",
      "quotas --alter --user alice --add-config producer_byte_rate=5000000",
      "configs --alter --broker 2 --add-config follower.replication.throttled.rate=900000000",
    ].map((line) => outputOf(run(line))),
  );
  const producer = kafkaAs("alice").producer({ transactionalId: "till", transactionTimeout: 600_000 });
  await producer.connect();
  const begin = async (value: string) => {
    const transaction = await producer.transaction();
    await transaction.send({ topic: "orders", messages: [{ partition: 0, value }] });
    return transaction;
  };
  await (await begin("aborted")).abort();
  const committed = await begin("committed");
  const topics = [{ topic: "orders", partitions: [{ partition: 0, offset: "1" }] }];
  await committed.sendOffsets({ consumerGroupId: "billing", topics });
  await committed.commit();
  const open = await begin("open during the loss");
  const before = await until(async () => {
    const found = await describeEverything();
    return JSON.stringify(found).includes('"offset":"1"') && found;
  });

  await cluster.zookeeper.servers[0].kill();
  rmSync(storeData(), { recursive: true });
  await cluster.zookeeper.servers[0].start();
  await until(
    async () =>
      /CRITICAL +services: ZooKeeper is empty, though broker 1, broker 2, broker 3/.test(
        (await run("doctor")).stdout,
      ),
    60_000,
  );
  expect(await errorOf(run("topics --create --topic refused"))).toContain("millrace recover");
  expect(await errorOf(run("produce --topic refused", "lost\n"))).toContain("millrace recover");
  expect(await outputOf(run("cluster status"))).toContain("is empty or outdated");
  expect(await outputOf(recover(`--dry-run ${folderOf(1)}`))).toContain(
    "1 topic with 2 partitions, 7 ACLs, 1 user, 1 quota",
  );
  expect(await errorOf(run(`doctor --zookeeper ${cluster.zookeeper.connect}`))).toContain(
    "ZooKeeper is empty",
  );

  await outputOf(recover(folderOf(1)));
  await until(async () => (await run("doctor")).code === 0, 60_000);
  expect(await outputOf(recover([1, 2, 3].map(folderOf).join(" ")))).toContain("Nothing was changed");
  expect(await describeEverything()).toEqual(before);
  await open.commit();
  await (await begin("after")).commit();
  await producer.disconnect();
  await until(async () => (await read("orders")) === "committed\nopen during the loss\nafter\n");
}, 180_000);

test("a ZooKeeper from before a sole replica moved deletes nothing, and is recovered from each machine in turn", async () => {
  await outputOf(run("topics --create --topic sole --replica-assignment 1"));
  await outputOf(run("produce --topic sole", "kept\n"));
  const backup = join(cluster.dataDir, "backup");
  cpSync(storeData(), backup, { recursive: true });
  await outputOf(run("cluster reassign --topic sole --partition 0 --replicas 2 --execute"));
  await cluster.killAll();
  rmSync(storeData(), { recursive: true });
  cpSync(backup, storeData(), { recursive: true });
  await cluster.zookeeper.servers[0].start();
  const running = [cluster.process("controller", 1), cluster.broker(2)];
  for (const process of running) process.spawn();
  await until(
    () => running.every((process) => process.log().includes("ZooKeeper is behind what broker 2 saw")),
    60_000,
  );
  await cluster.broker(2).stop();

  expect(await outputOf(recover(folderOf(3)))).toContain("resumes once broker 1, 2 can");
  expect(await outputOf(recover(`${folderOf(1)} ${folderOf(2)}`))).toContain("ZooKeeper is recovered");
  for (const process of cluster.processes()) if (process.pid === undefined) process.spawn();
  await cluster.ready();
  expect(await read("sole")).toBe("kept\n");
}, 180_000);

test("the copy is its owner's alone, and input that is of no use is refused with the cause", async () => {
  const copy = join(folderOf(1), "metadata-copy");
  expect(statSync(copy).mode & 0o077).toBe(0);
  const cut = join(cluster.dataDir, "cut");
  writeFileSync(cut, readFileSync(copy).subarray(0, 900));
  const [ofCut, ofParent, ofAbsent] = await Promise.all(
    [cut, dirname(folderOf(1)), "absent"].map((path) => errorOf(recover(path))),
  );
  expect(ofCut).toContain("cut short");
  expect(ofParent).toContain(`Did you mean ${folderOf(1)}`);
  expect(ofAbsent).toContain("There is no folder or file");
});

test("doctor and a metric show a copy that cannot be written, until it can", async () => {
  const lag = async (): Promise<number> => {
    const text = await cluster.broker(3).metrics();
    return Number(/^millrace_broker_metadata_copy_lag_seconds{.*} (.+)$/m.exec(text)[1]);
  };
  await until(async () => (await lag()) === 0);
  const obstacle = join(folderOf(3), "metadata-copy.tmp");
  mkdirSync(obstacle);
  await outputOf(run("topics --create --topic uncopied"));
  await until(async () =>
    /WARNING +storage: 1 log folder cannot keep.*\n +broker 3: .* s behind: EISDIR/.test(
      (await run("doctor")).stdout,
    ),
  );
  expect(await lag()).toBeGreaterThan(0);

  rmSync(obstacle, { recursive: true });
  await until(async () => (await lag()) === 0);
  expect(readFileSync(join(folderOf(3), "metadata-copy"), "utf8")).toContain("uncopied");
  expect((await run("doctor")).stdout).not.toContain("copy of the metadata");
}, 60_000);
