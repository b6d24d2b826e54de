import { errorName, Operation, PatternType, PermissionType, ResourceType } from "@millrace/protocol";
import { ANONYMOUS } from "@millrace/security";
import { beforeAll, expect, test } from "vitest";
import { ConsumerClient, describeConsumerGroup, settle } from "../../testing/consumer-client.ts";
import { Rig, topicDelta } from "../../testing/rig.ts";
import { compileRegex, loadRegexEngine } from "../modern/regex.ts";

// An import takes real time, which the rig's clock would not wait for.
beforeAll(loadRegexEngine);

const byRegex = (subscribedTopicRegex) => ({ subscribedTopicNames: null, subscribedTopicRegex });
const acl = (resourceType, resourceName, permissionType = PermissionType.ALLOW) => ({
  resourceType,
  resourceName,
  permissionType,
  operation: Operation.ALL,
  patternType: PatternType.LITERAL,
  principal: ANONYMOUS,
  host: "*",
});

test("a regex matches whole names, and follows new topics across a failover", async () => {
  const rig = await Rig.start();
  rig.publish({ topics: [topicDelta("old-orders", 1)] });
  const a = new ConsumerClient(rig, "a", byRegex("orders.*"));
  await a.heartbeat();
  expect(a.partitions).toEqual(["orders-0", "orders-1"]);
  const { memberEpoch } = a;
  rig.failOver();
  await settle(a);
  expect(a.memberEpoch).toBe(memberEpoch);

  rig.publish({ topics: [topicDelta("orders.eu", 1)] });
  await rig.clock.advance(1000);
  await settle(a);
  expect(a.partitions).toEqual(["orders-0", "orders-1", "orders.eu-0"]);

  await a.heartbeat({ subscribedTopicNames: ["audit"], subscribedTopicRegex: "old.*" });
  await settle(a);
  expect(a.partitions).toEqual(["audit-0", "audit-1", "old-orders-0"]);
  await a.heartbeat({ subscribedTopicRegex: "" });
  await settle(a);
  expect(a.partitions).toEqual(["audit-0", "audit-1"]);
});

test("members share a regex, which goes with the last of them", async () => {
  const rig = await Rig.start();
  const [a, b] = ["a", "b"].map((id) => new ConsumerClient(rig, id, byRegex("ord.+")));
  await settle(a, b);
  await a.heartbeat({ memberEpoch: -1 });
  await settle(b);
  expect(b.partitions).toEqual(["orders-0", "orders-1"]);
  await b.heartbeat({ memberEpoch: -1 });
  const used = rig.host.metrics.samples("millrace_coordinator_memory_bytes");
  expect(used.filter(({ labels, value }) => labels.kind === "members" && value !== 0)).toEqual([]);
});

test("a regex over very many topics is matched in slices", async () => {
  const rig = await Rig.start();
  rig.publish({ topics: Array.from({ length: 3000 }, (_, i) => topicDelta(`sensor-${i}`, 1)) });
  const a = new ConsumerClient(rig, "a", byRegex("sensor-.*7"));
  expect(await a.heartbeat()).toMatchObject({ heartbeatIntervalMs: 50, assignment: { topicPartitions: [] } });
  await rig.clock.advance(50);
  await a.heartbeat();
  expect(a.partitions).toHaveLength(300);
});

test("a subscription gets only topics that its member may describe", async () => {
  const rig = await Rig.start({ "authorizer.class.name": "acl" });
  const { GROUP, TOPIC } = ResourceType;
  rig.publish({ addedAcls: [acl(GROUP, "*"), acl(TOPIC, "orders")] });
  const a = new ConsumerClient(rig, "a", byRegex(".*"));
  expect(await a.outcome({ subscribedTopicNames: ["audit"] })).toBe("TOPIC_AUTHORIZATION_FAILED");
  await settle(a);
  expect(a.partitions).toEqual(["orders-0", "orders-1"]);

  rig.publish({ addedAcls: [acl(TOPIC, "audit")], removedAcls: [acl(TOPIC, "orders")] });
  expect(errorName((await describeConsumerGroup(rig)).errorCode)).toBe("TOPIC_AUTHORIZATION_FAILED");
  await rig.clock.advance(1000);
  await settle(a);
  expect(a.partitions).toEqual(["audit-0", "audit-1"]);
});

test.each([
  ["[a-z(]{1,249}", true],
  ["\\Q({1000}\\E[0-9a-f]{8}(-[0-9a-f]{4}){3}", true],
  ["[".repeat(4000), false],
  ["a{1000}".repeat(9), false],
  ["((abcdefghij){30}){30}", false],
  ["([)]bcdefghij){1000}", false],
  ["(\\Q)\\Ebcdefghij){1000}", false],
])("regex %# is judged by its size with its repeats written out", (regex, isAccepted) => {
  expect(typeof compileRegex(regex)).toBe(isAccepted ? "object" : "string");
});
