import { readdirSync } from "node:fs";
import { join } from "node:path";
import { IncrementalAlterConfigs } from "@millrace/protocol";
import { expect, onTestFinished, test } from "vitest";
import {
  batchOf,
  createTopic,
  fetchFrom,
  produce,
  useCluster,
  valuesOf,
  WireClient,
} from "../../harness/index.ts";
import { compileJava, runJava, TOOLS } from "../../harness/java/index.ts";

const cluster = useCluster({
  brokers: 1,
  settings: { "offsets.topic.num.partitions": 1, "share.coordinator.state.topic.num.partitions": 1 },
});

async function shareGroups(...args) {
  const common = ["--bootstrap-server", cluster.bootstrap, "--group", "workers"];
  return (await runJava(TOOLS.shareGroups, [...common, ...args])).stdout;
}

async function dump(decoder, topic) {
  const files = readdirSync(cluster.dataDir, { recursive: true });
  const segment = files.find((path) => new RegExp(`${topic}-0/0+\\.log$`).test(path));
  const { stdout, stderr } = await runJava(TOOLS.dumpLog, [
    decoder,
    "--files",
    join(cluster.dataDir, segment),
  ]);
  expect(stdout + stderr).not.toMatch(/Error|Unknown record/);
  return stdout;
}

test("Java's share consumer and kafka-share-groups work, and Kafka's decoders read what is stored", async () => {
  const client = await WireClient.connect(cluster.bootstrap);
  onTestFinished(() => client.close());
  await createTopic(client, "jobs");
  await createTopic(client, "dlq.jobs");
  const set = (resourceType, resourceName, values) => ({
    resourceType,
    resourceName,
    configs: Object.entries(values).map(([name, value]) => ({ name, value })),
  });
  await client.call(IncrementalAlterConfigs, 1, {
    resources: [
      set(2, "dlq.jobs", { "errors.deadletterqueue.group.enable": "true" }),
      set(32, "workers", {
        "share.auto.offset.reset": "earliest",
        "share.delivery.count.limit": "2",
        "errors.deadletterqueue.topic.name": "dlq.jobs",
      }),
    ],
  });
  await produce(client, "jobs", batchOf(["ACCEPT", "REJECT", "RELEASE", "RENEW"]));

  const worker = await compileJava(new URL("../programs/ShareWorker.java", import.meta.url));
  const { stdout } = await runJava(worker, [cluster.bootstrap, "workers", "jobs", "6"], {
    timeoutMs: 60_000,
  });
  expect(stdout.trim().split("\n").sort()).toEqual([
    "0 1 ACCEPT",
    "1 1 REJECT",
    "2 1 RELEASE",
    "2 2 RELEASE",
    "3 1 ACCEPT",
    "3 1 RENEW",
  ]);
  await expect
    .poll(async () => valuesOf((await fetchFrom(client, "dlq.jobs", 0)).records))
    .toEqual(["REJECT", "RELEASE"]);

  await produce(client, "jobs", batchOf(["ACCEPT"]));
  expect(await shareGroups("--describe")).toMatch(/workers\s+jobs\s+0\s+4\s+1\s/);
  expect(await shareGroups("--reset-offsets", "--topic", "jobs", "--to-earliest", "--execute")).toMatch(
    /jobs\s+0\s+0/,
  );

  const state = await dump("--share-group-state-decoder", "__share_group_state");
  expect(state).toMatch(
    /"stateEpoch":1,"leaderEpoch":0,"startOffset":1,.*"createTimestamp":\d{13}.*"firstOffset":1/,
  );
  expect(state).toMatch(/"stateEpoch":2,"leaderEpoch":-1,"startOffset":0/);
  const groups = await dump("--offsets-decoder", "__consumer_offsets");
  const types = [...groups.matchAll(/key: \{"type":"(\d+)"/g)].map(([, type]) => Number(type));
  expect(new Set(types)).toEqual(new Set([10, 11, 12, 13, 14, 15]));
  expect(groups).toMatch(/"initializedTopics":\[\{"topicId":"[\w-]+","topicName":"jobs","partitions":\[0\]/);
}, 180_000);
