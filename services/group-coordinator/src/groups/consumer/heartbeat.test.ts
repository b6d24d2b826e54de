import { DeleteGroups, DescribeGroups, ErrorCode, errorName, ListGroups } from "@millrace/protocol";
import { SeededRandom } from "@millrace/runtime/testing";
import { INTERNAL_CALLER } from "@millrace/security";
import { beforeAll, expect, test } from "vitest";
import { ConsumerClient, describeConsumerGroup, settle } from "../../testing/consumer-client.ts";
import { GROUP, REBALANCE_MS } from "../../testing/group-client.ts";
import { Rig, topicDelta, topicIdOf } from "../../testing/rig.ts";
import { loadRegexEngine } from "../modern/regex.ts";

const SESSION_MS = 45_000;

// An import takes real time, which the rig's clock would not wait for.
beforeAll(loadRegexEngine);

async function pair(settings = {}, own = {}) {
  const rig = await Rig.start(settings);
  const [a, b] = [new ConsumerClient(rig, "a", own), new ConsumerClient(rig, "b")];
  await a.heartbeat();
  return { rig, a, b };
}

const memberBytes = (rig) =>
  rig.host.metrics
    .samples("millrace_coordinator_memory_bytes")
    .filter(({ labels }) => labels.kind === "members")
    .reduce((sum, { value }) => sum + value, 0);

test("a partition reaches a newcomer only after its owner has said that it gave it up", async () => {
  const { rig, a, b } = await pair();
  expect([a.memberEpoch, a.partitions]).toEqual([2, ["orders-0", "orders-1"]]);
  const both = a.owned;
  expect(await b.heartbeat()).toMatchObject({ memberEpoch: 3, assignment: { topicPartitions: [] } });

  expect(await a.heartbeat()).toMatchObject({ memberEpoch: 2 });
  expect(a.partitions).toEqual(["orders-0"]);
  for (const topicPartitions of [null, both]) {
    expect(await a.heartbeat({ topicPartitions })).toMatchObject({ memberEpoch: 2, assignment: null });
    expect(await b.heartbeat()).toMatchObject({ assignment: null });
  }
  expect((await describeConsumerGroup(rig)).groupState).toBe("Reconciling");

  expect(await a.heartbeat()).toMatchObject({ memberEpoch: 3, assignment: null });
  await b.heartbeat();
  expect(b.partitions).toEqual(["orders-1"]);
  expect(await describeConsumerGroup(rig)).toMatchObject({
    groupState: "Stable",
    groupEpoch: 3,
    assignmentEpoch: 3,
  });
});

test("a member that waits is asked back soon, and less often the longer it waits", async () => {
  const { rig, a, b } = await pair();
  expect((await b.heartbeat()).heartbeatIntervalMs).toBe(50);
  await rig.clock.advance(8000);
  expect((await b.heartbeat()).heartbeatIntervalMs).toBeGreaterThanOrEqual(1000);
  await settle(a, b);
  expect((await b.heartbeat()).heartbeatIntervalMs).toBe(5000);
});

test("the members of a large group are put out of step once, and then keep the interval", async () => {
  const rig = await Rig.start();
  rig.publish({ topics: [topicDelta("orders", 40)] });
  const clients = Array.from({ length: 10 }, (_, i) => new ConsumerClient(rig, `m${i}`));
  const spread = new Set();
  for (let round = 0; round < 5; round++) {
    for (const client of clients) spread.add((await client.heartbeat()).heartbeatIntervalMs);
  }
  expect(spread.size).toBeGreaterThan(8);
  for (const client of clients) expect((await client.heartbeat()).heartbeatIntervalMs).toBe(5000);
});

test("the previous epoch is good only with a subset of the assignment", async () => {
  const { a, b } = await pair();
  const both = a.owned;
  await settle(b, a);
  expect(await a.outcome({ memberEpoch: 2, topicPartitions: both })).toBe("FENCED_MEMBER_EPOCH");
  expect(await a.outcome({ memberEpoch: 2, topicPartitions: null })).toBe("FENCED_MEMBER_EPOCH");
  expect(await a.outcome({ memberEpoch: 4 })).toBe("FENCED_MEMBER_EPOCH");
  expect(await a.outcome({ memberEpoch: 1 })).toBe("FENCED_MEMBER_EPOCH");
  expect(await a.heartbeat({ memberEpoch: 2 })).toMatchObject({ errorCode: 0, memberEpoch: 3 });
});

test.each([
  ["leaves", async ({ a }) => a.heartbeat({ memberEpoch: -1 })],
  [
    "is silent for its session",
    async ({ rig, b }) => {
      await rig.clock.advance(SESSION_MS - 1000);
      await b.heartbeat();
      await rig.clock.advance(1000);
    },
  ],
  [
    "heartbeats but does not revoke, across a failover",
    async ({ rig, a, b }) => {
      await a.heartbeat();
      rig.failOver();
      for (let i = 0; i < 3; i++) {
        expect(await a.outcome({ topicPartitions: null })).toBe("NONE");
        await b.heartbeat();
        await rig.clock.advance(REBALANCE_MS / 3);
      }
    },
  ],
])("a member that %s is removed, and its partitions go to the others", async (_, act) => {
  const group = await pair();
  await group.b.heartbeat();
  await act(group);
  await group.b.heartbeat();
  expect(group.b.partitions).toEqual(["orders-0", "orders-1"]);
  expect(await group.a.outcome({ memberEpoch: 2 })).toBe("UNKNOWN_MEMBER_ID");
});

test("the assignment follows topics that are created, grown and deleted", async () => {
  const { rig, a } = await pair({}, { subscribedTopicNames: ["orders", "later"] });
  rig.publish({ topics: [topicDelta("later", 1), topicDelta("orders", 3)] });
  await settle(a);
  expect(a.partitions).toEqual(["later-0", "orders-0", "orders-1", "orders-2"]);
  const epoch = a.memberEpoch;
  rig.publish({ topics: [topicDelta("orders", 3, { leaderEpoch: 9 }), topicDelta("other", 1)] });
  rig.failOver();
  await settle(a);
  expect(a.memberEpoch).toBe(epoch);
  rig.publish({ deletedTopicIds: [topicIdOf("orders")] });
  await settle(a);
  expect(a.partitions).toEqual(["later-0"]);
});

test("a static member's partitions wait for its return, and only one process has its instance id", async () => {
  const { rig, a, b } = await pair({}, { instanceId: "host-1" });
  await settle(a, b);
  const { partitions, memberEpoch } = a;
  const restarted = new ConsumerClient(rig, "a2", { instanceId: "host-1" });
  expect(await restarted.outcome()).toBe("UNRELEASED_INSTANCE_ID");
  expect(await a.heartbeat({ memberEpoch: -2 })).toMatchObject({ memberEpoch: -2 });
  rig.failOver();
  await settle(b, restarted);
  expect(restarted).toMatchObject({ partitions, memberEpoch });
  expect(await a.outcome({ memberEpoch })).toBe("FENCED_INSTANCE_ID");

  await restarted.heartbeat({ memberEpoch: -2 });
  for (let i = 0; i < 2; i++) {
    await b.heartbeat();
    expect(b.partitions).toHaveLength(1);
    await rig.clock.advance(SESSION_MS / 2);
  }
  await b.heartbeat();
  expect(b.partitions).toHaveLength(2);
});

test("a group's configs set its heartbeats, sessions and assignments", async () => {
  const { rig, a, b } = await pair();
  const values = {
    "consumer.heartbeat.interval.ms": "7000",
    "consumer.session.timeout.ms": "60000",
    "consumer.assignment.interval.ms": "3000",
  };
  rig.publish({ configs: [{ type: "groups", name: GROUP, values }] });
  expect((await a.heartbeat()).heartbeatIntervalMs).toBe(7000);
  await settle(a, b);
  expect((await describeConsumerGroup(rig)).groupState).toBe("Assigning");
  await rig.clock.advance(55_000);
  await settle(a, b);
  expect([a.partitions, b.partitions]).toEqual([["orders-0"], ["orders-1"]]);
});

test("the members choose the assignor", async () => {
  const { rig, a } = await pair();
  await a.heartbeat({ serverAssignor: "range" });
  expect(await describeConsumerGroup(rig)).toMatchObject({ assignorName: "range", groupEpoch: 3 });
});

test.each([true, false])("a large assignment lets other calls through (offload: %s)", async (offload) => {
  const rig = await Rig.start({ "group.consumer.assignor.offload.enable": offload });
  rig.publish({ topics: [topicDelta("huge", 50_000)] });
  const large = new ConsumerClient(rig, "large", { subscribedTopicNames: ["huge"] });
  const small = new ConsumerClient(rig, "small", { groupId: "other" });
  const slices = [];
  const { soon } = rig.clock;
  rig.clock.soon = (action) =>
    soon.call(rig.clock, () => (`${action}`.includes("runSlice") ? slices.push(action) : action()));
  const first = large.send();
  await small.heartbeat();
  expect([small.partitions.length, large.partitions.length, slices.length]).toEqual([2, 0, 1]);
  expect(await rig.staysOpen(first, 10)).toBe(!offload);

  rig.clock.soon = soon;
  slices[0]();
  await rig.clock.run(first);
  await rig.clock.advance(10);
  await large.heartbeat();
  expect(large.owned[0].partitions).toHaveLength(50_000);
});

const manyNames = Array.from({ length: 5000 }, (_, i) => `${i}`.padEnd(249, "x"));

test.each([
  [{ groupId: "" }, "INVALID_REQUEST"],
  [{ memberId: "" }, "INVALID_REQUEST"],
  [{ instanceId: "" }, "INVALID_REQUEST"],
  [{ memberEpoch: -3 }, "INVALID_REQUEST"],
  [{ memberEpoch: -2 }, "INVALID_REQUEST"],
  [{ rebalanceTimeoutMs: -1 }, "INVALID_REQUEST"],
  [{ topicPartitions: null }, "INVALID_REQUEST"],
  [{ subscribedTopicNames: null }, "INVALID_REQUEST"],
  [{ serverAssignor: "constructor" }, "UNSUPPORTED_ASSIGNOR"],
  [{ subscribedTopicRegex: "(" }, "INVALID_REGULAR_EXPRESSION"],
  [{ subscribedTopicRegex: "(?=a)b" }, "INVALID_REGULAR_EXPRESSION"],
  [{ subscribedTopicRegex: "a".repeat(5000) }, "INVALID_REGULAR_EXPRESSION"],
  [{ subscribedTopicRegex: "(abcdefghij){1000}" }, "INVALID_REGULAR_EXPRESSION"],
  [{ subscribedTopicNames: manyNames }, "UNKNOWN_SERVER_ERROR"],
])("bad join %# is refused and changes nothing", async (changes, error) => {
  const { rig, b } = await pair();
  const before = [await describeConsumerGroup(rig), memberBytes(rig)];
  expect(await b.outcome(changes)).toBe(error);
  expect(await b.outcome({ groupId: "fresh", ...changes })).toBe(error);
  expect([await describeConsumerGroup(rig), memberBytes(rig)]).toEqual(before);
  expect((await rig.call(ListGroups, {})).groups).toHaveLength(1);
});

test("a group is limited by its size and by the coordinator's memory", async () => {
  const { rig, a, b } = await pair({
    "group.consumer.max.size": 1,
    "coordinator.members.max.bytes": 100_000,
  });
  expect(await b.outcome()).toBe("GROUP_MAX_SIZE_REACHED");
  rig.publish({ topics: [topicDelta("huge", 5000)] });
  expect(await b.outcome({ groupId: "other", subscribedTopicNames: ["huge"] })).toBe(
    "GROUP_MAX_SIZE_REACHED",
  );
  expect(await a.outcome({ subscribedTopicNames: ["huge"] })).toBe("GROUP_MAX_SIZE_REACHED");
  rig.publish({ topics: [topicDelta("orders", 5000)] });
  await settle(a);
  expect(a.partitions).toHaveLength(2);
  expect((await describeConsumerGroup(rig)).groupState).toBe("Assigning");
  expect(memberBytes(rig)).toBeLessThan(100_000);
});

test("the partitions of a member that leaves are handed on even when the memory is full", async () => {
  const { rig, a, b } = await pair({ "coordinator.members.max.bytes": 100_000 });
  await settle(a, b);
  rig.coordinators[0].contextFor(INTERNAL_CALLER, Infinity).groups.run(GROUP, ({ context }) => {
    context.memory.account.charge("members", 100_000);
  });
  expect(await new ConsumerClient(rig, "c").outcome()).toBe("GROUP_MAX_SIZE_REACHED");
  await a.heartbeat({ memberEpoch: -1 });
  await b.heartbeat();
  expect(b.partitions).toEqual(["orders-0", "orders-1"]);
});

test("a consumer group is listed by its type, and deleted only when it is empty", async () => {
  const { rig, a } = await pair();
  const list = async (typesFilter) => (await rig.call(ListGroups, { typesFilter })).groups;
  const remove = async () =>
    errorName((await rig.call(DeleteGroups, { groupsNames: [GROUP] })).results[0].errorCode);
  expect(await list(["Consumer"])).toEqual([
    { groupId: GROUP, protocolType: "consumer", groupState: "Stable", groupType: "consumer" },
  ]);
  expect(await list(["classic"])).toEqual([]);
  expect((await rig.call(DescribeGroups, { groups: [GROUP] })).groups[0].errorCode).toBe(
    ErrorCode.GROUP_ID_NOT_FOUND,
  );
  await a.commit(0);
  expect(await remove()).toBe("NON_EMPTY_GROUP");
  await a.heartbeat({ memberEpoch: -1 });
  expect(await remove()).toBe("NONE");
  rig.failOver();
  expect(await list([])).toEqual([]);
  expect(await a.outcome({ memberEpoch: 2 })).toBe("GROUP_ID_NOT_FOUND");
});

test.each([1, 2, 3, 4, 5])(
  "no partition has two owners through joins, leaves and failovers (seed %i)",
  async (seed) => {
    const random = new SeededRandom(seed);
    const below = (n) => Math.floor(random.fraction() * n);
    const rig = await Rig.start();
    rig.publish({ topics: [topicDelta("orders", 13), topicDelta("audit", 5)] });
    const clients = Array.from({ length: 6 }, (_, i) => new ConsumerClient(rig, `m${i}`));
    for (let step = 0; step < 200; step++) {
      const client = clients[below(clients.length)];
      const subscribedTopicNames = [["orders"], ["audit"], ["orders", "audit"]][below(3)];
      const rare = [
        { memberEpoch: -1 },
        { subscribedTopicNames },
        { serverAssignor: "range" },
        { topicPartitions: null },
      ];
      if (below(25) === 0) rig.failOver();
      expect(await client.outcome(client.memberEpoch === 0 ? {} : rare[below(12)])).toBe("NONE");
      const owned = clients.flatMap((each) => each.partitions);
      expect(new Set(owned).size).toBe(owned.length);
    }
    for (const client of clients) await client.heartbeat({ subscribedTopicNames: ["orders", "audit"] });
    await settle(...clients);
    expect(clients.flatMap((each) => each.partitions)).toHaveLength(18);
    for (const client of clients) await client.heartbeat({ memberEpoch: -1 });
    expect(memberBytes(rig)).toBe(0);
  },
);
