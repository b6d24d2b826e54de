import { NO_CHANGES } from "@millrace/metadata";
import { errorName, OffsetCommit, OffsetDelete, OffsetFetch, TxnOffsetCommit } from "@millrace/protocol";
import { expect, test } from "vitest";
import { ConsumerClient, describeConsumerGroup, settle } from "../../testing/consumer-client.ts";
import { commit, committed, GROUP, offsetsFor } from "../../testing/group-client.ts";
import { Rig, topicDelta, topicIdOf } from "../../testing/rig.ts";
import { TransactionClient } from "../../testing/transaction-client.ts";

async function pair(settings = {}) {
  const rig = await Rig.start(settings);
  const [a, b] = [new ConsumerClient(rig, "a"), new ConsumerClient(rig, "b")];
  await a.heartbeat();
  return { rig, a, b };
}

async function fetch(rig, query, version = 9) {
  return (await rig.call(OffsetFetch, { groups: [{ groupId: GROUP, topics: null, ...query }] }, { version }))
    .groups[0];
}

test("an older epoch commits only for partitions that the member has owned ever since", async () => {
  const { rig, a, b } = await pair();
  await b.heartbeat();
  await a.heartbeat();
  expect(await a.commit(1), "while it revokes").toBe("NONE");
  await settle(a, b);
  rig.failOver();
  expect([await a.commit(0, 2), await a.commit(1, 2)]).toEqual(["NONE", "STALE_MEMBER_EPOCH"]);

  await b.heartbeat({ memberEpoch: -1 });
  await settle(a);
  expect([await a.commit(1, 3), await a.commit(1, 4), await a.commit(0, 5)]).toEqual([
    "STALE_MEMBER_EPOCH",
    "NONE",
    "STALE_MEMBER_EPOCH",
  ]);
  expect(await b.commit(1, 3)).toBe("UNKNOWN_MEMBER_ID");
});

test("a member needs OffsetCommit 9, and others commit only once the group is empty", async () => {
  const { rig, a } = await pair();
  expect(await a.commit(0, a.memberEpoch, { version: 8 })).toBe("UNSUPPORTED_VERSION");
  expect(await rig.clock.run(commit(rig, 1))).toBe("UNKNOWN_MEMBER_ID");
  await a.heartbeat({ memberEpoch: -1 });
  expect(await rig.clock.run(commit(rig, 1))).toBe("NONE");
});

test("a commit in a transaction is fenced by member epoch, unless it names no member", async () => {
  const { rig, a, b } = await pair();
  await settle(a, b);
  const producer = await TransactionClient.start(rig);
  await producer.addOffsets();
  const send = async (version, partitionIndex, sender) => {
    const topics = [{ name: "orders", topicId: topicIdOf("orders"), partitions: [{ partitionIndex }] }];
    const request = { ...producer.identity, groupId: GROUP, topics, ...sender };
    return errorName(
      (await rig.call(TxnOffsetCommit, request, { version })).topics[0].partitions[0].errorCode,
    );
  };
  const older = { memberId: "a", generationId: 2 };
  expect([
    await send(6, 0, older),
    await send(6, 1, older),
    await send(5, 1, older),
    await send(3, 1, {}),
  ]).toEqual(["NONE", "STALE_MEMBER_EPOCH", "ILLEGAL_GENERATION", "NONE"]);
});

test("a fetch that names a member needs its exact epoch", async () => {
  const { rig } = await pair();
  const outcomes = [];
  for (const [memberId, memberEpoch] of [
    ["a", 2],
    ["a", 1],
    ["x", 2],
    [null, -1],
  ]) {
    outcomes.push(errorName((await fetch(rig, { memberId, memberEpoch })).errorCode));
  }
  expect(outcomes).toEqual(["NONE", "STALE_MEMBER_EPOCH", "UNKNOWN_MEMBER_ID", "NONE"]);
});

test("offsets go by topic id, and those of an earlier topic of the same name are not returned", async () => {
  const rig = await Rig.start();
  const [topicId, unknown] = [topicIdOf("orders"), topicIdOf("nothing")];
  const partitions = [{ partitionIndex: 0, committedOffset: 5 }];
  const request = { groupId: GROUP, topics: [topicId, unknown].map((id) => ({ topicId: id, partitions })) };
  const { topics } = await rig.call(OffsetCommit, request, { version: 10 });
  expect(topics.map((topic) => [topic.topicId, errorName(topic.partitions[0].errorCode)])).toEqual([
    [topicId, "NONE"],
    [unknown, "UNKNOWN_TOPIC_ID"],
  ]);
  rig.failOver();
  expect((await fetch(rig, {}, 10)).topics).toMatchObject([{ topicId, partitions }]);
  expect(await committed(rig)).toBe(5);

  // Only the images change, as if the coordinators had been down at the time.
  const again = { ...topicDelta("orders", 2), id: unknown };
  for (const { image } of rig.links)
    image.apply({ ...NO_CHANGES, position: image.position, deletedTopicIds: [topicId], topics: [again] });
  const wanted = [topicId, unknown].map((id) => ({ topicId: id, partitionIndexes: [0] }));
  expect((await fetch(rig, { topics: wanted }, 10)).topics.map((topic) => topic.partitions[0])).toMatchObject(
    [{ errorCode: 100 }, { errorCode: 0, committedOffset: -1 }],
  );
});

test("offsets of subscribed topics are kept, and the rest expire, with the group last", async () => {
  const { rig, a } = await pair({
    "offsets.retention.minutes": 1,
    "offsets.retention.check.interval.ms": 10_000,
  });
  const own = { memberId: "a", generationIdOrMemberEpoch: a.memberEpoch };
  await a.commit(0);
  await rig.clock.run(commit(rig, 3, { ...own, topics: offsetsFor("audit", 3) }));
  const { topics } = await rig.call(OffsetDelete, { groupId: GROUP, topics: offsetsFor("orders", 0) });
  expect(errorName(topics[0].partitions[0].errorCode)).toBe("GROUP_SUBSCRIBED_TO_TOPIC");
  for (let i = 0; i < 3; i++) {
    await rig.clock.advance(30_000);
    await a.heartbeat();
  }
  expect([await committed(rig), await committed(rig, "audit")]).toEqual([7, -1]);

  await a.heartbeat({ memberEpoch: -1 });
  rig.failOver();
  await rig.clock.advance(50_000);
  expect(await committed(rig)).toBe(7);
  await rig.clock.advance(25_000);
  expect(await committed(rig)).toBe(-1);
  expect(errorName((await describeConsumerGroup(rig)).errorCode)).toBe("GROUP_ID_NOT_FOUND");
});
