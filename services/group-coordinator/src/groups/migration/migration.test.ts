import {
  ConsumerProtocolAssignment,
  ConsumerProtocolSubscription,
  errorName,
  ListGroups,
  SyncGroup,
} from "@millrace/protocol";
import { expect, test } from "vitest";
import { encodeVersioned } from "../../runtime/versioned.ts";
import { ConsumerClient, describeConsumerGroup, settle } from "../../testing/consumer-client.ts";
import { commit, committed, describeGroup, GroupClient, REBALANCE_MS } from "../../testing/group-client.ts";
import { Rig, topicDelta } from "../../testing/rig.ts";
import { decodeAssignment } from "./embedded-protocol.ts";

/** A classic consumer of "orders" that keeps its partitions while it joins again. */
class Cooperative extends GroupClient {
  owned = [];

  constructor(rig, own) {
    super(rig, own);
    this.rig = rig;
  }

  joinAsConsumer() {
    const ownedPartitions = [{ topic: "orders", partitions: this.owned }];
    const metadata = encodeVersioned(ConsumerProtocolSubscription, 1, {
      topics: ["orders"],
      ownedPartitions,
    });
    return this.join({ protocols: [{ name: "cooperative-sticky", metadata }] });
  }

  /** As the only member of a classic group, it assigns itself these. */
  async rebalance(partitions = [], userData = null) {
    const joined = await this.rig.clock.run(this.joinAsConsumer());
    const own = { assignedPartitions: [{ topic: "orders", partitions }], userData };
    const assignments = [
      { memberId: this.memberId, assignment: encodeVersioned(ConsumerProtocolAssignment, 1, own) },
    ];
    const { assignment } = await this.rig.call(SyncGroup, { ...this.identity, assignments }, { version: 4 });
    this.owned = decodeAssignment(assignment).assignedPartitions[0]?.partitions ?? [];
    return joined;
  }
}

async function start(settings = {}, own = {}, userData = null) {
  const rig = await Rig.start(settings);
  rig.publish({ topics: [topicDelta("orders", 4)] });
  const old = new Cooperative(rig, own);
  await old.rebalance([0, 1, 2, 3], userData);
  return { rig, old, modern: new ConsumerClient(rig, "modern", { instanceId: own.groupInstanceId }) };
}

const typeOf = async (rig) =>
  (await rig.call(ListGroups, {})).groups.map(({ groupType }) => groupType).join();

test.each([false, true])(
  "a group changes to consumer and back while in use (failovers: %s)",
  async (failsOver) => {
    const { rig, old, modern } = await start();
    const step = () => failsOver && rig.failOver();
    await old.commit(5);
    await settle(modern);
    step();
    expect([await typeOf(rig), modern.partitions, await old.commit(6)]).toEqual(["consumer", [], "NONE"]);

    expect(await old.heartbeat()).toBe("REBALANCE_IN_PROGRESS");
    expect(await old.rebalance()).toMatchObject({ leader: "", generationId: 1 });
    await settle(modern);
    expect([old.owned, modern.partitions]).toEqual([[0, 1], []]);
    step();
    await old.rebalance();
    await settle(modern);
    expect([await old.heartbeat(), modern.partitions]).toEqual(["NONE", ["orders-2", "orders-3"]]);
    expect((await describeConsumerGroup(rig)).members.map(({ memberType }) => memberType).sort()).toEqual([
      0, 1,
    ]);

    await modern.heartbeat({ memberEpoch: -1 });
    step();
    expect([await typeOf(rig), await committed(rig)]).toEqual(["classic", 6]);
    expect([await old.heartbeat(), await old.commit(8)]).toEqual(["REBALANCE_IN_PROGRESS", "NONE"]);
    expect(await old.rebalance([0, 1, 2, 3])).toMatchObject({ leader: old.memberId });
    expect((await describeGroup(rig)).groupState).toBe("Stable");
  },
);

test("an upgrade in the middle of a rebalance leaves a member the partitions that it says it owns", async () => {
  const { rig, old, modern } = await start();
  await rig.clock.run(old.joinAsConsumer());
  const waiting = new Cooperative(rig).joinAsConsumer();
  await rig.clock.advance();
  await settle(modern);
  expect(errorName((await rig.clock.run(waiting)).errorCode)).toBe("REBALANCE_IN_PROGRESS");
  expect(modern.partitions).toEqual([]);
});

test("the change back waits until the classic members share a generation", async () => {
  const { rig, old, modern } = await start();
  await settle(modern);
  const second = new Cooperative(rig);
  await second.rebalance();
  await modern.heartbeat({ memberEpoch: -1 });
  expect(await typeOf(rig)).toBe("consumer");
  for (const member of [old, old, second]) await member.rebalance();
  expect([await old.heartbeat(), await second.heartbeat()]).toEqual(Array(2).fill("REBALANCE_IN_PROGRESS"));
  expect(await typeOf(rig)).toBe("classic");
});

test("a static member changes protocol in both directions and keeps its partitions", async () => {
  const { rig, old, modern } = await start({}, { groupInstanceId: "host-1" });
  await modern.heartbeat();
  expect([modern.partitions.length, await old.heartbeat()]).toEqual([4, "FENCED_INSTANCE_ID"]);
  await modern.heartbeat({ memberEpoch: -2 });
  const back = new Cooperative(rig, { groupInstanceId: "host-1" });
  await back.rebalance();
  await back.heartbeat();
  expect([back.owned, await typeOf(rig)]).toEqual([[0, 1, 2, 3], "classic"]);
});

test("a classic member that heartbeats and never joins again is removed", async () => {
  const { rig, old, modern } = await start();
  for (let waitedMs = 0; waitedMs < REBALANCE_MS; waitedMs += 5000) {
    await modern.heartbeat();
    expect(await old.heartbeat()).toBe("REBALANCE_IN_PROGRESS");
    await rig.clock.advance(5000);
  }
  await modern.heartbeat();
  expect([modern.partitions.length, await old.heartbeat()]).toEqual([4, "UNKNOWN_MEMBER_ID"]);
});

test.each([
  [{ "group.consumer.migration.policy": "downgrade" }, null, /upgrade is disabled/],
  [{ "group.consumer.max.size": 1 }, null, /maximum capacity/],
  [{}, Buffer.from("state"), /custom assignor/],
])("an upgrade that is refused leaves the group alone (%j)", async (settings, userData, message) => {
  const { rig, old, modern } = await start(settings, {}, userData);
  expect((await modern.heartbeat()).errorMessage).toMatch(message);
  expect([await typeOf(rig), await old.heartbeat()]).toEqual(["classic", "NONE"]);
});

test("with the policy upgrade, a consumer group stays one and assigns its classic members", async () => {
  const { rig, old, modern } = await start({ "group.consumer.migration.policy": "upgrade" });
  await modern.heartbeat();
  await modern.heartbeat({ memberEpoch: -1 });
  await old.heartbeat();
  await old.rebalance();
  expect([await typeOf(rig), old.owned]).toEqual(["consumer", [0, 1, 2, 3]]);
});

test("an empty group takes either protocol under any policy, and keeps its offsets", async () => {
  const rig = await Rig.start({ "group.consumer.migration.policy": "disabled" });
  await rig.clock.run(commit(rig, 5));
  const modern = new ConsumerClient(rig, "modern");
  await modern.heartbeat();
  expect(errorName((await rig.clock.run(new Cooperative(rig).joinAsConsumer())).errorCode)).toBe(
    "INCONSISTENT_GROUP_PROTOCOL",
  );
  await modern.heartbeat({ memberEpoch: -1 });
  await new Cooperative(rig).rebalance([0]);
  rig.failOver();
  expect([await typeOf(rig), await committed(rig)]).toEqual(["classic", 5]);
});
