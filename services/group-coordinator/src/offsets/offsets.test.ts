import { OFFSETS_TOPIC } from "@millrace/metadata";
import {
  DeleteGroups,
  ErrorCode,
  errorName,
  OffsetCommit,
  OffsetDelete,
  OffsetFetch,
} from "@millrace/protocol";
import { readRecords } from "@millrace/records";
import { expect, test } from "vitest";
import {
  commit,
  committed,
  describeGroup,
  GROUP,
  GroupClient,
  offsetsFor,
  stabilize,
} from "../testing/group-client.ts";
import { Rig, topicDelta, topicIdOf } from "../testing/rig.ts";

const MINUTE_MS = 60_000;
const SHORT_RETENTION = { "offsets.retention.minutes": 10, "offsets.retention.check.interval.ms": MINUTE_MS };
const codes = ({ topics }) =>
  topics.flatMap(({ partitions }) => partitions.map(({ errorCode }) => errorName(errorCode)));

test("a partition with no commit gives -1 and no error, and metadata and leader epoch come back as stored", async () => {
  const rig = await Rig.start();
  const partitions = [
    { partitionIndex: 1, committedOffset: 2 ** 40, committedLeaderEpoch: 7, committedMetadata: "née" },
  ];
  await rig.call(OffsetCommit, { groupId: GROUP, topics: [{ name: "orders", partitions }] });
  rig.failOver();
  const topics = [{ name: "orders", partitionIndexes: [0, 1] }];
  const { groups } = await rig.call(OffsetFetch, {
    groups: [
      { groupId: GROUP, topics },
      { groupId: GROUP, topics: null },
      { groupId: "unknown", topics: null },
    ],
  });
  const none = {
    partitionIndex: 0,
    committedOffset: -1,
    committedLeaderEpoch: -1,
    metadata: "",
    errorCode: 0,
  };
  const stored = {
    partitionIndex: 1,
    committedOffset: 2 ** 40,
    committedLeaderEpoch: 7,
    metadata: "née",
    errorCode: 0,
  };
  expect(groups.map((group) => group.topics[0]?.partitions)).toEqual([[none, stored], [stored], undefined]);
  expect(groups.map(({ errorCode }) => errorCode)).toEqual([0, 0, 0]);
});

test("a group with no members accepts commits, at every version", async () => {
  const rig = await Rig.start();
  for (let version = 0; version <= 9; version++) {
    expect(await rig.clock.run(commit(rig, version, {}, { version }))).toBe("NONE");
    const topics = [{ name: "orders", partitionIndexes: [0] }];
    const response = await rig.call(
      OffsetFetch,
      { groupId: GROUP, topics, groups: [{ groupId: GROUP, topics }] },
      { version },
    );
    expect((response.groups[0] ?? response).topics[0].partitions[0].committedOffset).toBe(version);
  }
});

test("a group with members takes commits from them alone, and not between join and sync", async () => {
  const rig = await Rig.start();
  const [a, b] = [new GroupClient(rig), new GroupClient(rig)];
  await stabilize(rig, a, b);
  expect(await rig.clock.run(commit(rig, 1))).toBe("UNKNOWN_MEMBER_ID");
  void a.join();
  expect(await b.commit(2)).toBe("NONE");
  await rig.clock.run(b.join());
  expect(await b.commit(3)).toBe("REBALANCE_IN_PROGRESS");
  expect(await committed(rig)).toBe(2);
});

test("a commit that names a generation of an unknown group is refused", async () => {
  const rig = await Rig.start();
  const identity = { generationIdOrMemberEpoch: 1, memberId: "m" };
  expect(await rig.clock.run(commit(rig, 1, identity, { version: 8 }))).toBe("ILLEGAL_GENERATION");
  expect(await rig.clock.run(commit(rig, 1, identity, { version: 9 }))).toBe("GROUP_ID_NOT_FOUND");
  expect((await describeGroup(rig)).groupState).toBe("Dead");
});

test("each partition of a commit has its own outcome, in request order", async () => {
  const rig = await Rig.start();
  const partitions = [
    { partitionIndex: 9 },
    { partitionIndex: 1, committedMetadata: "x".repeat(4097) },
    { partitionIndex: 0, committedOffset: 5 },
  ];
  const response = await rig.call(OffsetCommit, {
    groupId: GROUP,
    topics: [...offsetsFor("missing", 1), { name: "orders", partitions }],
  });
  expect(codes(response)).toEqual([
    "UNKNOWN_TOPIC_OR_PARTITION",
    "UNKNOWN_TOPIC_OR_PARTITION",
    "OFFSET_METADATA_TOO_LARGE",
    "NONE",
  ]);
  expect(await committed(rig)).toBe(5);
});

test("a commit larger than the topic's batch limit changes nothing", async () => {
  const rig = await Rig.start();
  rig.publish({
    configs: [{ type: "topics", name: OFFSETS_TOPIC, values: { "max.message.bytes": "1000" } }],
  });
  const partitions = [0, 1].map((partitionIndex) => ({ partitionIndex, committedMetadata: "x".repeat(600) }));
  expect(await rig.clock.run(commit(rig, 0, { topics: [{ name: "orders", partitions }] }))).toBe(
    "INVALID_COMMIT_OFFSET_SIZE",
  );
  expect(await committed(rig)).toBe(-1);
});

test("offsets last while their topic is read, and for the retention time once the group is empty", async () => {
  const rig = await Rig.start(SHORT_RETENTION);
  const member = new GroupClient(rig, { sessionTimeoutMs: 30 * MINUTE_MS });
  await stabilize(rig, member);
  await member.commit(1, "orders");
  await member.commit(2, "audit");
  await rig.clock.advance(20 * MINUTE_MS);
  expect([await committed(rig, "orders"), await committed(rig, "audit")]).toEqual([1, -1]);

  await member.leave();
  rig.failOver();
  await rig.clock.advance(9 * MINUTE_MS);
  expect(await committed(rig)).toBe(1);
  await rig.clock.advance(MINUTE_MS);
  expect((await describeGroup(rig)).groupState).toBe("Dead");

  const records = [...readRecords(Buffer.concat(rig.broker.log(OFFSETS_TOPIC).batches))];
  const compacted = new Map(records.map(({ key, value }) => [key.toString("hex"), value]));
  expect([...compacted.values()]).toEqual([null, null, null]);
});

test("a commit's own retention time overrides the setting", async () => {
  const rig = await Rig.start(SHORT_RETENTION);
  await rig.clock.run(commit(rig, 1, { retentionTimeMs: 15 * MINUTE_MS }, { version: 2 }));
  rig.failOver();
  await rig.clock.advance(14 * MINUTE_MS);
  expect(await committed(rig)).toBe(1);
  await rig.clock.advance(MINUTE_MS);
  expect(await committed(rig)).toBe(-1);
});

test("only an empty group can be deleted, and only the offsets of topics that it does not read", async () => {
  const rig = await Rig.start();
  const deleteGroup = async () =>
    errorName((await rig.call(DeleteGroups, { groupsNames: [GROUP] })).results[0].errorCode);
  const deleteOffsets = () =>
    rig.call(OffsetDelete, {
      groupId: GROUP,
      topics: [...offsetsFor("orders", 0), ...offsetsFor("audit", 0)],
    });
  expect(await deleteGroup()).toBe("GROUP_ID_NOT_FOUND");
  expect((await deleteOffsets()).errorCode).toBe(ErrorCode.GROUP_ID_NOT_FOUND);

  const member = new GroupClient(rig);
  await stabilize(rig, member);
  await member.commit(1, "orders");
  await member.commit(2, "audit");
  expect(await deleteGroup()).toBe("NON_EMPTY_GROUP");
  expect(codes(await deleteOffsets())).toEqual(["GROUP_SUBSCRIBED_TO_TOPIC", "NONE"]);
  expect([await committed(rig, "orders"), await committed(rig, "audit")]).toEqual([1, -1]);

  await member.leave();
  expect(await deleteGroup()).toBe("NONE");
  rig.failOver();
  expect([await committed(rig), await deleteGroup()]).toEqual([-1, "GROUP_ID_NOT_FOUND"]);
});

test("a consumer whose subscription cannot be read keeps all of its offsets", async () => {
  const rig = await Rig.start(SHORT_RETENTION);
  const member = new GroupClient(rig, {
    sessionTimeoutMs: 30 * MINUTE_MS,
    protocols: [{ name: "own", metadata: Buffer.from("{}") }],
  });
  await stabilize(rig, member);
  await member.commit(1);
  await rig.clock.advance(20 * MINUTE_MS);
  expect(await committed(rig)).toBe(1);
});

test("a topic made anew does not inherit offsets, even if the first try to drop them fails", async () => {
  const rig = await Rig.start();
  await rig.clock.run(commit(rig, 5));
  rig.broker.appendOutcome = () => "refuse";
  rig.publish({ deletedTopicIds: [topicIdOf("orders")] });
  await rig.clock.advance(100);
  rig.broker.appendOutcome = () => "commit";
  rig.publish({ topics: [{ ...topicDelta("orders", 1), id: "second" }] });
  expect(await committed(rig)).toBe(-1);
  await rig.clock.run(commit(rig, 1));
  rig.failOver();
  expect(await committed(rig)).toBe(1);
});
