import { readdirSync } from "node:fs";
import { join } from "node:path";
import { ConsumerGroupDescribe, ConsumerGroupHeartbeat, DescribeGroups } from "@millrace/protocol";
import { expect, onTestFinished, test } from "vitest";
import { batchOf, createTopic, produce, useCluster, WireClient } from "../../harness/index.ts";
import { runJava, startJava, TOOLS } from "../../harness/java/index.ts";

const cluster = useCluster({ brokers: 1, settings: { "offsets.topic.num.partitions": 1 } });
const eventually = (look) => expect.poll(look, { timeout: 60_000 });

async function startConsumer(...properties) {
  const consumer = await startJava(TOOLS.consoleConsumer, [
    ...[
      "--bootstrap-server",
      cluster.bootstrap,
      "--group",
      "billing",
      "--from-beginning",
      "--topic",
      "orders",
    ],
    ...properties.flatMap((property) => ["--consumer-property", property]),
  ]);
  onTestFinished(() => consumer.kill());
  return consumer;
}

test("Kafka's own decoder reads every record of a group that Java clients took to the consumer protocol and back", async () => {
  const client = await WireClient.connect(cluster.bootstrap);
  onTestFinished(() => client.close());
  await createTopic(client, "orders", { replicas: [[1], [1]] });
  await produce(client, "orders", batchOf(["first"]));
  const classic = await startConsumer(
    "partition.assignment.strategy=org.apache.kafka.clients.consumer.CooperativeStickyAssignor",
  );
  await classic.waitFor(/first/);

  const modern = await startConsumer("group.protocol=consumer");
  const described = async () =>
    (await client.call(ConsumerGroupDescribe, 1, { groupIds: ["billing"] })).groups[0];
  const owning = (partition) => ({ assignment: { topicPartitions: [{ partitions: [partition] }] } });
  await eventually(described).toMatchObject({ groupState: "Stable", members: [owning(0), owning(1)] });
  await produce(client, "orders", batchOf(["second"]), { partition: 1 });
  await modern.waitFor(/second/);
  await modern.stop();
  await eventually(
    async () => (await client.call(DescribeGroups, 6, { groups: ["billing"] })).groups[0],
  ).toMatchObject({
    groupState: "Stable",
    protocolData: "cooperative-sticky",
  });
  await produce(client, "orders", batchOf(["third"]), { partition: 1 });
  await classic.waitFor(/third/);
  expect((await classic.stop()).stdout).not.toMatch(/second/);

  const joining = { groupId: "by-regex", memberId: "m", rebalanceTimeoutMs: 1000, topicPartitions: [] };
  await client.call(ConsumerGroupHeartbeat, 1, { ...joining, subscribedTopicRegex: "ord.*" });
  const segment = readdirSync(cluster.dataDir, { recursive: true }).find((path) =>
    /__consumer_offsets-0\/0+\.log$/.test(path),
  );
  const { stdout, stderr } = await runJava(TOOLS.dumpLog, [
    "--offsets-decoder",
    "--files",
    join(cluster.dataDir, segment),
  ]);
  expect(stdout + stderr).not.toMatch(/Error|Unknown record/);
  const types = [...stdout.matchAll(/key: \{"type":"(\d+)"/g)].map(([, type]) => Number(type));
  expect(new Set(types)).toEqual(new Set([1, 2, 3, 5, 6, 7, 8, 16]));
  expect(stdout).toMatch(
    /"classicMemberMetadata":\{"sessionTimeoutMs":45000,"supportedProtocols":\[\{"name":"cooperative-sticky"/,
  );
  expect(stdout).toMatch(/"partitions":\[1\],"assignmentEpochs":\[\d+\]/);
  expect(stdout).toMatch(/"assignmentEpoch":\d+,"assignmentTimestamp":\d{13}/);
  expect(stdout).toMatch(/"regularExpression":"ord\.\*"\}\} payload: .*"topics":\["orders"\]/);
}, 180_000);
