import { OFFSETS_TOPIC } from "@millrace/metadata";
import {
  DeleteGroups,
  DescribeGroups,
  ErrorCode,
  Heartbeat,
  ListGroups,
  OffsetCommit,
  OffsetDelete,
  OffsetFetch,
} from "@millrace/protocol";
import { buildBatch } from "@millrace/records";
import { buildEnvelope, EnvelopeService } from "@millrace/rpc";
import { expect, test } from "vitest";
import { commit, committed, fetchOffset, GROUP, GroupClient, stabilize } from "../testing/group-client.ts";
import { Rig, topicDelta } from "../testing/rig.ts";
import { TransactionClient } from "../testing/transaction-client.ts";

test("neither a commit nor a read that saw it is answered before it is committed", async () => {
  const rig = await Rig.start();
  rig.broker.stall();
  const replies = [commit(rig, 5), fetchOffset(rig)];
  expect(await rig.staysOpen(Promise.race(replies), 1000)).toBe(true);
  rig.broker.resume();
  expect(await rig.clock.run(Promise.all(replies))).toEqual(["NONE", 5]);
});

test("a commit that a broker forwarded before the partition's leader changed is dropped", async () => {
  const rig = await Rig.start();
  const forwardIn = (ownerEpoch, committedOffset) => {
    const request = { groupId: GROUP, topics: [{ name: "orders", partitions: [{ committedOffset }] }] };
    const envelope = buildEnvelope(rig.clock, { api: OffsetCommit, version: 8, request, timeoutMs: 20_000 });
    const fence = { topic: OFFSETS_TOPIC, partition: 0, ownerEpoch };
    return rig.clock.run(rig.channel(1).call(EnvelopeService.forward, { ...envelope, fence }, 20_000));
  };
  rig.publish({ topics: [topicDelta(OFFSETS_TOPIC, 1, { leaderEpoch: 1, coordinator: 1 })] });
  await forwardIn(1, 9);
  await expect(forwardIn(0, 5)).rejects.toThrow("older epoch");
  expect(await committed(rig)).toBe(9);
});

test("what arrives during one append goes in the next", async () => {
  const rig = await Rig.start();
  rig.broker.stall();
  const replies = [];
  for (let offset = 0; offset < 10; offset++) {
    replies.push(commit(rig, offset));
    await rig.clock.advance(1);
  }
  rig.broker.resume();
  await rig.clock.run(Promise.all(replies));
  expect(rig.broker.appends).toEqual([1, 9]);
});

test.each([
  ["refuse", 1],
  ["commit and time out", 2],
])("when the leader does %s, callers may retry and the state is the log's", async (appendOutcome, offset) => {
  const rig = await Rig.start();
  await rig.clock.run(commit(rig, 1));
  rig.broker.appendOutcome = () => appendOutcome;
  expect(await rig.clock.run(commit(rig, 2))).toBe("NOT_COORDINATOR");
  rig.broker.appendOutcome = () => "commit";
  expect(await committed(rig)).toBe(offset);
  expect(await rig.clock.run(commit(rig, 3))).toBe("NONE");
});

test("a new owner serves nothing until the log's end is committed, and holds calls meanwhile", async () => {
  const rig = await Rig.start();
  rig.broker.stall();
  const unacknowledged = commit(rig, 5);
  await rig.clock.advance();
  rig.failOver();
  expect(await rig.clock.run(unacknowledged)).toBe("NOT_COORDINATOR");
  expect(await committed(rig)).toBe("COORDINATOR_LOAD_IN_PROGRESS");
  expect((await rig.call(ListGroups, {})).errorCode).toBe(ErrorCode.COORDINATOR_LOAD_IN_PROGRESS);
  expect((await rig.call(Heartbeat, { groupId: GROUP })).errorCode).toBe(ErrorCode.NONE);

  const held = fetchOffset(rig);
  await rig.clock.advance(100);
  rig.broker.resume();
  expect(await rig.clock.run(held)).toBe(5);
});

test("a call whose deadline passes while it is held is dropped", async () => {
  const rig = await Rig.start();
  rig.publish({ topics: [topicDelta(OFFSETS_TOPIC, 1, { coordinator: 1, leader: -1, leaderEpoch: 1 })] });
  await expect(rig.clock.run(commit(rig, 5, {}, { timeoutMs: 100 }))).rejects.toMatchObject({
    failure: "deadline",
  });
  await rig.clock.advance(100);
  rig.publish({ topics: [topicDelta(OFFSETS_TOPIC, 1, { coordinator: 1, leaderEpoch: 2 })] });
  expect(await committed(rig)).toBe(-1);
});

test("a deposed owner that has not heard of it changes nothing", async () => {
  const rig = await Rig.start();
  const member = new GroupClient(rig, { sessionTimeoutMs: 6000 });
  await stabilize(rig, member);
  const producer = await TransactionClient.start(rig);
  await producer.add();
  rig.links[0].isCurrent = false;
  rig.failOver();
  expect(await producer.end("abort", { to: 1 })).toBe("NOT_COORDINATOR");
  for (let i = 0; i < 3; i++) {
    await rig.clock.advance(5000);
    expect(await member.heartbeat()).toBe("NONE");
  }
  expect(rig.broker.markers).toEqual([]);
  expect(await producer.end("commit")).toBe("NONE");
  expect(await member.commit(1)).toBe("NONE");
});

test("a deposed owner that has not heard of it gives out no offset", async () => {
  const rig = await Rig.start();
  await rig.clock.run(commit(rig, 1));
  rig.links[0].isCurrent = false;
  rig.failOver();
  await rig.clock.run(commit(rig, 2));
  const { groups } = await rig.call(OffsetFetch, { groups: [{ groupId: GROUP, topics: null }] }, { to: 1 });
  expect(groups).toMatchObject([{ errorCode: ErrorCode.NOT_COORDINATOR, topics: [] }]);
  expect(await committed(rig)).toBe(2);
});

test("a former owner does not say that a group or an offset is gone, which its successor has", async () => {
  const rig = await Rig.start();
  await rig.clock.run(commit(rig, 1, { groupId: "known" }));
  rig.links[0].deliver = () => {};
  rig.failOver();
  await rig.clock.run(commit(rig, 2));
  const topics = [{ name: "audit", partitions: [{ partitionIndex: 0 }] }];
  await rig.clock.run(commit(rig, 2, { groupId: "known", topics }));

  const { results } = await rig.call(DeleteGroups, { groupsNames: [GROUP] }, { to: 1 });
  const { errorCode } = await rig.call(OffsetDelete, { groupId: "known", topics }, { to: 1 });
  expect([results[0].errorCode, errorCode]).toEqual([ErrorCode.NOT_COORDINATOR, ErrorCode.NOT_COORDINATOR]);
});

test("an owner with no controller gives offsets only while its leader can still commit", async () => {
  const rig = await Rig.start();
  await rig.clock.run(commit(rig, 1));
  rig.links[0].isCurrent = false;
  const endBefore = rig.broker.log(OFFSETS_TOPIC).endOffset;
  await rig.call(OffsetFetch, { groups: ["a", "b", "c"].map((groupId) => ({ groupId })) });
  expect(rig.broker.log(OFFSETS_TOPIC).endOffset).toBe(endBefore + 1);
  expect(await committed(rig)).toBe(1);

  rig.broker.stall();
  expect(await committed(rig)).toBe("NOT_COORDINATOR");
});

test("the groups of one fetch share one question to the leader", async () => {
  const rig = await Rig.start();
  const readsBefore = rig.broker.reads;
  const { groups } = await rig.call(OffsetFetch, { groups: ["a", "b", "c"].map((groupId) => ({ groupId })) });
  expect(groups.map(({ errorCode }) => errorCode)).toEqual([0, 0, 0]);
  expect(rig.broker.reads - readsBefore).toBe(1);
});

test("in a call with several keys, those owned elsewhere get NOT_COORDINATOR", async () => {
  const rig = await Rig.start();
  const grown = topicDelta(OFFSETS_TOPIC, 2, { coordinator: 2 });
  rig.publish({ topics: [{ ...grown, partitions: grown.partitions.slice(1) }] });
  const { groups } = await rig.call(DescribeGroups, { groups: ["a", "b"] }, { version: 5 });
  expect(groups.map(({ errorCode }) => errorCode)).toEqual([ErrorCode.NOT_COORDINATOR, ErrorCode.NONE]);
});

test("a partition whose log lags far behind refuses calls, and takes them again when it catches up", async () => {
  const rig = await Rig.start();
  rig.broker.stall();
  const partitions = Array(240).fill({ partitionIndex: 0, committedMetadata: "x".repeat(4096) });
  const flood = Array.from({ length: 20 }, () =>
    commit(rig, 0, { topics: [{ name: "orders", partitions }] }),
  );
  await rig.clock.advance();
  rig.broker.resume();
  const outcomes = await rig.clock.run(Promise.all(flood));
  expect(outcomes).toEqual([...Array(17).fill("NONE"), ...Array(3).fill("COORDINATOR_LOAD_IN_PROGRESS")]);
  expect(await rig.clock.run(commit(rig, 1))).toBe("NONE");
});

test("a record of a newer version keeps its partition from loading, with a clear message", async () => {
  const rig = await Rig.start();
  const batches = [buildBatch([{ key: Buffer.from([0, 99]), value: null }])];
  Object.assign(rig.broker.log(OFFSETS_TOPIC), { batches, endOffset: 1, highWatermark: 1 });
  rig.failOver();
  expect(await committed(rig)).toBe("COORDINATOR_LOAD_IN_PROGRESS");
  expect(rig.host.logs.map(({ msg }) => msg)).toEqual([
    "__consumer_offsets-0 cannot be loaded: A group record's key has version 99, and this release reads up to 2. Run a newer release.",
  ]);
});

test("records of types that only Kafka uses are passed over, and the offsets after them load", async () => {
  const rig = await Rig.start();
  const records = [4, 9, 17, 18, 19, 20, 21, 22, 23].flatMap((type) => {
    const key = Buffer.concat([Buffer.from([0, type, 0, GROUP.length]), Buffer.from(GROUP)]);
    return [Buffer.from([0, 0, 1, 0]), null].map((value) => ({ key, value }));
  });
  const log = { batches: [buildBatch(records)], endOffset: records.length, highWatermark: records.length };
  Object.assign(rig.broker.log(OFFSETS_TOPIC), log);
  rig.failOver();
  await rig.clock.advance(100);
  expect(await rig.clock.run(commit(rig, 5))).toBe("NONE");
  rig.failOver();
  expect(await committed(rig)).toBe(5);
});

test("idle partitions cost no timer, and closing leaves none", async () => {
  const rig = await Rig.start();
  const idleTimers = rig.clock.pendingTimers;
  rig.publish({ topics: [topicDelta(OFFSETS_TOPIC, 50, { coordinator: 1 })] });
  await rig.clock.advance();
  expect(rig.clock.pendingTimers).toBe(idleTimers);

  await stabilize(rig, new GroupClient(rig));
  const producer = await TransactionClient.start(rig);
  await producer.add();
  rig.broker.markerError = ErrorCode.NOT_LEADER_OR_FOLLOWER;
  await producer.end("commit");
  for (const coordinator of rig.coordinators) coordinator.close();
  await rig.clock.advance();
  expect(rig.clock.pendingTimers).toBe(0);
});
