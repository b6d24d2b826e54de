import { ConsumerGroupHeartbeat, FindCoordinator, JoinGroup, SyncGroup } from "@millrace/protocol";
import { Kafka, logLevel } from "kafkajs";
import { beforeAll, expect, onTestFinished, test } from "vitest";
import { type ProcessCluster, WireClient } from "../../harness/index.ts";
import { Observer } from "../../harness/observer.ts";
import { base64, type ConsoleFixture, MARKUP } from "./console-page.ts";

const HOUR_MS = 3_600_000;

export function groups({ visit, call }: ConsoleFixture, cluster: ProcessCluster): void {
  const commit = (group: string, offset: number): Promise<unknown> =>
    call("ResetOffsets", { group, topics: [{ topic: "jobs" }], to: { offset }, execute: true });
  beforeAll(async () => {
    await call("CreateTopic", { topic: "jobs", partitionCount: 2 });
    const records = Array.from({ length: 20 }, (_, index) => ({
      partition: index % 2,
      value: base64("job"),
      timestampMs: Date.now() - 12 * HOUR_MS,
    }));
    await call("Produce", { topic: "jobs", records });
  });

  test("lag is shown in records and time, and a reset changes nothing until its preview is accepted", async () => {
    await commit("workers", 4);
    const user = await visit("/topics/jobs/groups");
    await user.seesColumn("Groups", 4, ["12"]);
    await user.page.getByRole("link", { name: "workers" }).click();
    await user.sees("12 h", user.panel("Lag in time"));
    await user.press("Reset offsets");
    await user.seesColumn("Preview", 4, ["Reads 4 again", "Reads 4 again"]);
    await user.fill({ "Move to": "A shift", Records: "3" }, user.dialog);
    await user.seesColumn("Preview", 4, ["Skips 3", "Skips 3"]);
    expect((await call("DescribeGroup", { group: "workers" })).group.lag.records).toBe(12);
    await user.submit("Reset");
    await user.seesColumn("Offsets", 3, ["7", "7"]);
    await user.press("Delete group");
    await user.submit("Delete");
    await user.sees("No groups yet");
  });

  test("markup in a group id and a client id stays text, and a group with a member is not reset", async () => {
    await commit(MARKUP, 0);
    const consumer = new Kafka({
      brokers: cluster.brokers,
      clientId: MARKUP,
      logLevel: logLevel.NOTHING,
    }).consumer({ groupId: MARKUP, maxWaitTimeInMs: 200 });
    onTestFinished(() => consumer.disconnect());
    await consumer.subscribe({ topic: "jobs" });
    await consumer.run({ autoCommit: false, eachMessage: async () => {} });
    const user = await visit("/groups");
    await user.page.getByRole("link", { name: MARKUP }).click();
    await user.seesColumn("Members", 0, [MARKUP]);
    await user.seesColumn("Members", 3, ["jobs 0, 1"]);
    expect(await user.page.locator("h1").textContent()).toBe(MARKUP);
    await user.press("Reset offsets");
    await user.sees("Stop the group's 1 member first");
    expect(await user.button("Reset").isDisabled()).toBe(true);
    expect(await user.page.locator("#planted, main img").count()).toBe(0);
  });

  test("a rebalance names the member that it waits for", async () => {
    const connect = async (clientId: string): Promise<WireClient> => {
      const client = await WireClient.connect(cluster.broker(1).address(), { clientId });
      onTestFinished(() => client.close());
      return client;
    };
    const [slow, prompt] = [await connect("slow"), await connect("prompt")];
    const join = {
      groupId: "stuck",
      sessionTimeoutMs: 120_000,
      rebalanceTimeoutMs: 120_000,
      protocolType: "test",
      protocols: [{ name: "only" }],
    };
    const { memberId, generationId } = await slow.call(JoinGroup, 3, join);
    await slow.call(SyncGroup, 2, { groupId: "stuck", memberId, generationId });
    const joining = prompt.call(JoinGroup, 3, join);
    const user = await visit("/groups/stuck");
    await user.seesColumn("Awaited members", 0, ["slow"]);
    await slow.call(JoinGroup, 3, { ...join, memberId });
    await slow.call(SyncGroup, 2, { groupId: "stuck", memberId, generationId: (await joining).generationId });
    await user.sees("Stable");
  });

  test("a consumer group shows its epochs, subscriptions and the partitions that are yet to move", async () => {
    const { nodeId } = await new Observer(cluster).onBroker(1, (any) =>
      any.call(FindCoordinator, 3, { key: "modern" }),
    );
    const client = await WireClient.connect(cluster.broker(nodeId).address(), { clientId: "modern" });
    onTestFinished(() => client.close());
    const join = {
      groupId: "modern",
      rebalanceTimeoutMs: 120_000,
      subscribedTopicNames: ["jobs"],
      topicPartitions: [],
    };
    await client.call(ConsumerGroupHeartbeat, 1, { ...join, memberId: "first" });
    await client.call(ConsumerGroupHeartbeat, 1, { ...join, memberId: "second" });
    const user = await visit("/groups/modern");
    await user.sees("Reconciling");
    await user.seesColumn("Awaited members", 2, ["first"]);
    await user.seesColumn("Members", 3, ["jobs 0, 1", ""]);
    await user.seesColumn("Members", 4, ["jobs 0", "jobs 1"]);
    await user.seesColumn("Members", 5, ["jobs", "jobs"]);
    await user.seesColumn("Members", 6, ["2", "3"]);
    await client.call(ConsumerGroupHeartbeat, 1, {
      ...join,
      memberId: "third",
      subscribedTopicRegex: MARKUP,
    });
    await user.sees(`jobs, /${MARKUP}/`);
    expect(await user.page.locator("#planted, main img").count()).toBe(0);
  });
}
