import {
  ConsumerGroupHeartbeat,
  ErrorCode,
  JoinGroup,
  ListGroups,
  OffsetCommit,
  ShareGroupDescribe,
  ShareGroupHeartbeat,
} from "@millrace/protocol";
import { expect, test } from "vitest";
import { Rig, topicDelta } from "../../testing/rig.ts";

const groupId = "workers";
const beat = (rig, memberId, memberEpoch, more = {}) =>
  rig.call(ShareGroupHeartbeat, { groupId, memberId, memberEpoch, ...more });
const join = (rig, memberId, more = {}) =>
  beat(rig, memberId, 0, { subscribedTopicNames: ["orders"], ...more });
const partitionsOf = ({ assignment }) => assignment?.topicPartitions[0]?.partitions;
const described = async (rig) => (await rig.call(ShareGroupDescribe, { groupIds: [groupId] })).groups[0];

test("a join is answered with partitions, which members share once they outnumber them", async () => {
  const rig = await Rig.start();
  const joined = [];
  for (const memberId of ["a", "b", "c", "d"]) joined.push(await join(rig, memberId));
  expect(joined.map(partitionsOf)).toEqual([[0, 1], [1], [0], [1]]);
  const moved = await beat(rig, "a", joined[0].memberEpoch);
  expect(partitionsOf(moved)).toEqual([0]);
  expect(partitionsOf(await beat(rig, "a", joined[0].memberEpoch)), "after a lost reply").toEqual([0]);
  expect((await beat(rig, "a", moved.memberEpoch)).assignment).toBeNull();
  expect((await beat(rig, "a", 99)).errorCode).toBe(ErrorCode.FENCED_MEMBER_EPOCH);
  expect((await beat(rig, "x", 1)).errorCode).toBe(ErrorCode.UNKNOWN_MEMBER_ID);
});

test("a group survives a failover, follows its topic's growth, and loses a silent member", async () => {
  const rig = await Rig.start();
  const { memberEpoch } = await join(rig, "a");
  const before = await described(rig);
  rig.failOver();
  expect(await described(rig)).toEqual(before);
  rig.publish({ topics: [topicDelta("orders", 3)] });
  expect(partitionsOf(await beat(rig, "a", memberEpoch))).toEqual([0, 1, 2]);
  await rig.clock.advance(45_001);
  expect(await described(rig)).toMatchObject({ groupState: "Empty", members: [] });
});

test("a share group has a size limit, and its id is no other kind of group's", async () => {
  const rig = await Rig.start({ "group.share.max.size": 1 });
  const { memberEpoch } = await join(rig, "a");
  expect((await join(rig, "b")).errorCode).toBe(ErrorCode.GROUP_MAX_SIZE_REACHED);
  expect(await beat(rig, "a", -1)).toMatchObject({ errorCode: 0, memberEpoch: -1 });
  expect((await beat(rig, "a", memberEpoch)).errorCode).toBe(ErrorCode.UNKNOWN_MEMBER_ID);

  const timeouts = { sessionTimeoutMs: 10_000, rebalanceTimeoutMs: 10_000 };
  const classic = { groupId, ...timeouts, protocolType: "consumer", protocols: [{ name: "range" }] };
  expect((await rig.call(JoinGroup, classic)).errorCode).toBe(ErrorCode.INCONSISTENT_GROUP_PROTOCOL);
  const consumer = {
    groupId,
    memberId: "m",
    ...timeouts,
    subscribedTopicNames: ["orders"],
    topicPartitions: [],
  };
  expect((await rig.call(ConsumerGroupHeartbeat, consumer)).errorCode).toBe(ErrorCode.GROUP_ID_NOT_FOUND);
  const topics = [{ name: "orders", partitions: [{ partitionIndex: 0 }] }];
  const commit = async (id) =>
    (await rig.call(OffsetCommit, { groupId: id, topics })).topics[0].partitions[0];
  expect((await commit(groupId)).errorCode).toBe(ErrorCode.GROUP_ID_NOT_FOUND);
  await commit("other");
  expect((await join(rig, "a", { groupId: "other" })).errorCode).toBe(ErrorCode.GROUP_ID_NOT_FOUND);
  expect((await rig.call(ListGroups, { typesFilter: ["share"] })).groups).toEqual([
    { groupId, protocolType: "share", groupState: "Empty", groupType: "share" },
  ]);
});
