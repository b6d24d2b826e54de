import { existsSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { SUPPORTED_FEATURES } from "@millrace/metadata";
import { AddPartitionsToTxn, ErrorCode, InitProducerId, Produce } from "@millrace/protocol";
import { describe, expect, test } from "vitest";
import {
  batchOf,
  createTopic,
  fetchFrom,
  listOffset,
  produce,
  produceRequest,
  until,
  useCluster,
  valuesOf,
  WireClient,
} from "../../harness/index.ts";
import { runJava, startJava, TOOLS } from "../../harness/java/index.ts";
import { Observer } from "../../harness/observer.ts";

const cluster = useCluster({
  settings: {
    "auto.leader.rebalance.enable": false,
    "authorizer.class.name": "acl",
    "super.users": "User:ANONYMOUS",
    "sasl.enabled.mechanisms": "SCRAM-SHA-256",
  },
  settingsFor: (role) =>
    role === "broker" ? { listeners: "PLAINTEXT://127.0.0.1:0,SASL_PLAINTEXT://127.0.0.1:0" } : {},
});
const observer = new Observer(cluster);
const eventually = (look) => expect.poll(look, { timeout: 30_000 });

const argsOf = (line, bootstrap = cluster.bootstrap) => ["--bootstrap-server", bootstrap, ...line.split(" ")];
const run = (tool, line, options = {}) => runJava(TOOLS[tool], argsOf(line, options.bootstrap), options);
const outputOf = async (tool, line, options = {}) => (await run(tool, line, options)).stdout;
async function complaintOf(tool, line, options = {}) {
  const { stdout, stderr } = await run(tool, line, { ...options, mayFail: true });
  return stdout + stderr;
}

function fileWith(name, content) {
  const path = join(cluster.dataDir, name);
  writeFileSync(path, typeof content === "string" ? content : JSON.stringify(content));
  return path;
}

/** One partition that holds a, b and c, written at 1000, 2000 and 3000 ms. */
async function filledTopic(name, replicas = [1, 2, 3]) {
  await observer.onBroker(replicas[0], async (client) => {
    await createTopic(client, name, { replicas: [replicas], configs: { "retention.ms": "-1" } });
    for (const [index, value] of ["a", "b", "c"].entries())
      await produce(client, name, batchOf([value], { timestamp: 1000 * (index + 1) }));
  });
  await observer.awaitPartitions(name, 1);
}

test("kafka-topics creates, grows, describes, lists and deletes, and explains a refusal", async () => {
  await run(
    "topics",
    "--create --topic orders --partitions 2 --replication-factor 3 --config retention.ms=5000",
  );
  await run("topics", "--alter --topic orders --partitions 3");
  await observer.awaitPartitions("orders", 3);
  const description = await outputOf("topics", "--describe --topic orders");
  expect(description).toMatch(/PartitionCount: 3\tReplicationFactor: 3\tConfigs: .*retention.ms=5000/);
  for (const [index, { leader, replicas }] of (await cluster.partitions("orders")).entries()) {
    expect(description).toContain(`Partition: ${index}\tLeader: ${leader}\tReplicas: ${replicas}\t`);
  }
  expect(await outputOf("topics", "--list --exclude-internal")).toBe("orders\n");
  expect(await complaintOf("topics", "--create --topic wide --replication-factor 4")).toMatch(
    /InvalidReplicationFactorException.*4/,
  );
  await run("topics", "--delete --topic orders");
  await observer.awaitPartitions("orders", 0);
});

test("the console producer and consumer carry keys, headers and any text, and a topic is made on first use", async () => {
  const lines = "h:1\tk1\tnaïve ☃\nh:2\tk2\ttwo\n";
  await run(
    "consoleProducer",
    "--topic console --reader-property parse.key=true --reader-property parse.headers=true",
    { input: lines },
  );
  expect(valuesOf(await observer.stored("console"))).toEqual(["naïve ☃", "two"]);
  const format = "--formatter-property print.key=true --formatter-property print.headers=true";
  expect(
    await outputOf("consoleConsumer", `--topic console --from-beginning --max-messages 2 ${format}`),
  ).toBe(lines);
});

test("kafka-consumer-groups shows members and lag, resets and deletes offsets, and deletes a group", async () => {
  await filledTopic("read");
  const member = await startJava(
    TOOLS.consoleConsumer,
    argsOf("--topic read --group readers --from-beginning --command-property client.id=reader"),
  );
  try {
    await member.waitFor(/^c$/m);
    expect(await outputOf("consumerGroups", "--describe --group readers --members")).toMatch(
      /readers +reader-\S+ +\/127.0.0.1 +reader +1/,
    );
    expect(await complaintOf("consumerGroups", "--delete --group readers")).toContain(
      "GroupNotEmptyException",
    );
  } finally {
    await member.stop();
  }
  expect(await outputOf("consumerGroups", "--list --state")).toMatch(/readers +Empty/);
  for (const [how, offset] of [
    ["--to-earliest", 0],
    ["--to-datetime 1970-01-01T00:00:02.500", 2],
    ["--shift-by -1", 1],
  ]) {
    await run("consumerGroups", `--reset-offsets --group readers --topic read --execute ${how}`);
    expect(await observer.committed("readers")).toEqual([offset]);
  }
  expect(await outputOf("consumerGroups", "--describe --group readers")).toMatch(
    /readers +read +0 +1 +3 +2 /,
  );
  await run("consumerGroups", "--delete-offsets --group readers --topic read");
  expect(await observer.committed("readers")).toEqual([]);
  await run("consumerGroups", "--delete --group readers");
  expect(await observer.groups()).not.toContain("readers");
});

test("kafka-configs sets and removes limits on a topic and on all brokers, and they bind", async () => {
  await filledTopic("limited");
  const produceLarge = async () =>
    (await observer.onBroker(1, (client) => produce(client, "limited", batchOf(["x".repeat(2000)]))))
      .errorCode;
  await run("configs", "--alter --entity-type brokers --entity-default --add-config message.max.bytes=1500");
  await eventually(produceLarge).toBe(ErrorCode.MESSAGE_TOO_LARGE);
  await run("configs", "--alter --topic limited --add-config max.message.bytes=3000");
  await eventually(produceLarge).toBe(ErrorCode.NONE);
  expect(await outputOf("configs", "--describe --topic limited")).toContain(
    "synonyms={DYNAMIC_TOPIC_CONFIG:max.message.bytes=3000, DYNAMIC_DEFAULT_BROKER_CONFIG:message.max.bytes=1500, DEFAULT_CONFIG:message.max.bytes=1048588}",
  );
  await run("configs", "--alter --topic limited --delete-config max.message.bytes");
  await eventually(produceLarge).toBe(ErrorCode.MESSAGE_TOO_LARGE);
  await run("configs", "--alter --entity-type brokers --entity-default --delete-config message.max.bytes");
  await eventually(produceLarge).toBe(ErrorCode.NONE);
  expect(await outputOf("configs", "--describe --broker 2 --all")).toMatch(/^ +num.partitions=1 /m);
});

test("kafka-get-offsets finds offsets by position and time, and kafka-delete-records moves the first", async () => {
  await filledTopic("trimmed");
  const offsetAt = (time) => outputOf("getOffsets", `--topic trimmed --time ${time}`);
  expect(await offsetAt("latest")).toBe("trimmed:0:3\n");
  expect(await offsetAt("1500")).toBe("trimmed:0:1\n");
  const file = fileWith("trim.json", {
    version: 1,
    partitions: [{ topic: "trimmed", partition: 0, offset: 2 }],
  });
  expect(await outputOf("deleteRecords", `--offset-json-file ${file}`)).toContain(
    "trimmed-0\tlow_watermark: 2",
  );
  expect(await offsetAt("earliest")).toBe("trimmed:0:2\n");
  expect((await observer.onBroker(1, (client) => fetchFrom(client, "trimmed", 1))).errorCode).toBe(
    ErrorCode.OFFSET_OUT_OF_RANGE,
  );
});

test("kafka-log-dirs gives each replica's folder and its size on disk", async () => {
  await filledTopic("sized");
  const { brokers } = JSON.parse(
    (await outputOf("logDirs", "--describe --topic-list sized")).match(/^\{.*/m)[0],
  );
  expect(brokers).toHaveLength(3);
  for (const {
    broker,
    logDirs: [{ logDir, partitions }],
  } of brokers) {
    expect([logDir]).toEqual(cluster.broker(broker).logDirs);
    const { size } = statSync(join(logDir, "sized-0", "00000000000000000000.log"));
    expect(partitions).toEqual([{ partition: "sized-0", size, offsetLag: 0, isFuture: false }]);
  }
});

test("kafka-reassign-partitions moves a partition under a throttle, and kafka-leader-election restores its preferred leader", async () => {
  await filledTopic("moved", [1]);
  const topics = fileWith("topics.json", { version: 1, topics: [{ topic: "moved" }] });
  const proposal = await outputOf(
    "reassignPartitions",
    `--generate --topics-to-move-json-file ${topics} --broker-list 2`,
  );
  const plan = `--reassignment-json-file ${fileWith("plan.json", proposal.trim().split("\n").at(-1))}`;
  await run("reassignPartitions", `--execute --throttle 1000000 ${plan}`);
  await eventually(() => observer.topicConfig("moved", "follower.replication.throttled.replicas")).toBe(
    "0:2",
  );
  await eventually(() => cluster.partitions("moved")).toMatchObject([{ leader: 2, replicas: [2] }]);
  expect(await outputOf("reassignPartitions", `--verify ${plan}`)).toContain("moved-0 is completed");
  await eventually(() => observer.topicConfig("moved", "follower.replication.throttled.replicas")).toBe("");
  await eventually(() => existsSync(join(cluster.broker(1).logDirs[0], "moved-0"))).toBe(false);

  const wider = fileWith("wider.json", {
    version: 1,
    partitions: [{ topic: "moved", partition: 0, replicas: [3, 2] }],
  });
  await run("reassignPartitions", `--execute --reassignment-json-file ${wider}`);
  await until(async () => (await cluster.partitions("moved"))[0].isr.length === 2);
  expect((await cluster.leaderOf("moved")).id).toBe(2);
  await run("leaderElection", "--election-type preferred --topic moved --partition 0");
  await eventually(async () => (await cluster.leaderOf("moved")).id).toBe(3);
  await eventually(async () => valuesOf(await observer.stored("moved"))).toEqual(["a", "b", "c"]);
});

test("kafka-transactions lists, describes, aborts and terminates open transactions", async () => {
  await filledTopic("pending");
  const open = (transactionalId) =>
    observer.onCoordinator(1, transactionalId, async (client) => {
      const { producerId, producerEpoch } = await client.call(InitProducerId, 4, {
        transactionalId,
        transactionTimeoutMs: 600_000,
      });
      await client.call(AddPartitionsToTxn, 3, {
        v3AndBelowTransactionalId: transactionalId,
        v3AndBelowProducerId: producerId,
        v3AndBelowProducerEpoch: producerEpoch,
        v3AndBelowTopics: [{ name: "pending", partitions: [0] }],
      });
      const batch = batchOf(["open"], { producerId, producerEpoch, baseSequence: 0, transactional: true });
      await observer.onBroker(1, (leader) => produce(leader, "pending", batch, { transactionalId }));
      return producerId;
    });
  const stableOffset = async () =>
    (await observer.onBroker(1, (client) => listOffset(client, "pending", { isolationLevel: 1 }))).offset;
  const producerId = await open("first");
  await open("second");
  expect(await outputOf("transactions", "list")).toMatch(
    new RegExp(`first\\s+\\d\\s+${producerId}\\s+Ongoing`),
  );
  expect(await outputOf("transactions", "describe --transactional-id first")).toMatch(
    /Ongoing\s+600000\s.*pending-0/,
  );
  expect(await outputOf("transactions", "describe-producers --topic pending --partition 0")).toMatch(
    new RegExp(`^${producerId}\\s+0\\s.*\\s3\\s*$`, "m"),
  );
  expect(
    await outputOf("transactions", "find-hanging --broker-id 1 --max-transaction-timeout 0"),
  ).not.toContain("pending");
  expect(await stableOffset()).toBe(3);
  await run("transactions", "abort --topic pending --partition 0 --start-offset 3");
  await eventually(stableOffset).toBe(4);
  await run("transactions", "forceTerminateTransaction --transactionalId second");
  await eventually(stableOffset).toBe(7);
});

test("kafka-cluster and kafka-broker-api-versions see every broker", async () => {
  const { stdout } = await runJava(TOOLS.cluster, ["cluster-id", "--bootstrap-server", cluster.bootstrap]);
  expect(stdout).toMatch(/^Cluster ID: [\w-]{22}$/m);
  const versions = await runJava(TOOLS.brokerApiVersions, ["--bootstrap-server", cluster.bootstrap]);
  expect(versions.stdout.match(/Produce\(0\): 0 to 13 \[usable: 13\]/g)).toHaveLength(3);
});

test("kafka-features describes every feature as finalized, and is told why it cannot lower one", async () => {
  const described = await outputOf("features", "describe");
  for (const [name, level] of Object.entries(SUPPORTED_FEATURES)) {
    const line = `${name}\\s+SupportedMinVersion: 0\\s+SupportedMaxVersion: ${level}\\s+FinalizedVersionLevel: ${level}\\s`;
    expect(described).toMatch(new RegExp(line));
  }
  expect(await complaintOf("features", "disable --feature transaction.version")).toContain(
    "cannot be lowered",
  );
});

test("kafka-metadata-quorum is told that the cluster uses ZooKeeper", async () => {
  expect(await complaintOf("metadataQuorum", "describe --status")).toContain(
    "keeps its metadata in ZooKeeper",
  );
});

describe("for a user", () => {
  async function produceAsAlice(value) {
    const login =
      'security.protocol=SASL_PLAINTEXT\nsasl.mechanism=SCRAM-SHA-256\nsasl.jaas.config=org.apache.kafka.common.security.scram.ScramLoginModule required username="alice" password="secret";\n';
    const options = { bootstrap: cluster.broker(1).address("SASL_PLAINTEXT"), input: `${value}\n` };
    return complaintOf(
      "consoleProducer",
      `--topic team-a --sync --command-config ${fileWith("alice.properties", login)}`,
      options,
    );
  }

  test("kafka-configs makes and removes a login, and kafka-acls grants and takes away a right", async () => {
    await filledTopic("team-a", [1]);
    const right = "--allow-principal User:alice --producer --topic team- --resource-pattern-type prefixed";
    await run("configs", "--alter --user alice --add-config SCRAM-SHA-256=[iterations=8192,password=secret]");
    expect(await outputOf("configs", "--describe --user alice")).toContain("SCRAM-SHA-256=iterations=8192");
    await run("acls", `--add ${right}`);
    expect(await outputOf("acls", "--list --topic team-a --resource-pattern-type match")).toContain(
      "principal=User:alice, host=*, operation=WRITE, permissionType=ALLOW",
    );
    expect(await produceAsAlice("allowed")).not.toContain("Exception");
    await run("acls", `--remove --force ${right}`);
    expect(await produceAsAlice("denied")).toContain("AuthorizationException");
    await run("configs", "--alter --user alice --delete-config SCRAM-SHA-256");
    expect(await produceAsAlice("unknown")).toContain("SaslAuthenticationException");
    expect(valuesOf(await observer.stored("team-a", 0, 3))).toEqual(["allowed"]);
  });

  test("kafka-configs sets a quota that throttles, and lifts it", async () => {
    await filledTopic("metered", [1]);
    const throttleMs = async () => {
      const client = await WireClient.connect(cluster.broker(1).address(), { clientId: "greedy" });
      const reply = await client
        .call(Produce, 11, produceRequest("metered", batchOf(["x".repeat(100_000)])))
        .finally(() => client.close());
      return reply.throttleTimeMs;
    };
    const entity = "--user ANONYMOUS --client greedy";
    await run("configs", `--alter ${entity} --add-config producer_byte_rate=1000`);
    expect(await outputOf("configs", `--describe ${entity}`)).toContain("producer_byte_rate=1000.0");
    await eventually(throttleMs).toBeGreaterThan(0);
    await run("configs", `--alter ${entity} --delete-config producer_byte_rate`);
    await eventually(throttleMs).toBe(0);
  });
});
