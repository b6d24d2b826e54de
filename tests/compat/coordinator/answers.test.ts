import {
  AddOffsetsToTxn,
  AddPartitionsToTxn,
  CreateTopics,
  DeleteGroups,
  DescribeGroups,
  DescribeTransactions,
  EndTxn,
  FindCoordinator,
  Heartbeat,
  InitProducerId,
  JoinGroup,
  LeaveGroup,
  ListGroups,
  ListTransactions,
  OffsetCommit,
  OffsetDelete,
  OffsetFetch,
  SyncGroup,
  TxnOffsetCommit,
  Writer,
} from "@millrace/protocol";
import { afterAll, beforeAll, expect, test } from "vitest";
import { until, useCluster } from "../../harness/index.ts";
import { type KafkaCluster, startKafka } from "../../harness/java/index.ts";
import { Conversation } from "./conversation.ts";

const cluster = useCluster({ brokers: 1, coordinators: 2, settings: { "group.max.size": 2 } });
let kafka: KafkaCluster;

beforeAll(async () => {
  kafka = await startKafka({ settings: { "group.max.size": 2 } });
  for (const server of [kafka, cluster]) {
    const talk = new Conversation(server.bootstrap);
    const topics = ["orders", "audit"].map((name) => ({ name, numPartitions: 2, replicationFactor: 1 }));
    await talk.call(CreateTopics, { topics, timeoutMs: 30_000 });
    for (const keyType of [0, 1])
      await until(async () => (await talk.call(FindCoordinator, { key: "k", keyType }, 3)).errorCode === 0);
    // These four keys fall in the four partitions of an internal topic.
    const keys = ["a", "b", "c", "d"];
    await until(async () =>
      (await talk.call(DescribeGroups, { groups: keys })).groups.every(({ errorCode }) => errorCode === 0),
    );
    for (const transactionalId of keys)
      await until(
        async () =>
          (await talk.call(InitProducerId, { transactionalId, transactionTimeoutMs: 1 })).errorCode === 0,
      );
  }
});
afterAll(() => kafka.stop());

function answersAsKafka(name, script) {
  test(`${name} gets the answers that Kafka gives`, async () => {
    const [ours, theirs] = [new Conversation(cluster.bootstrap), new Conversation(kafka.bootstrap)];
    await Promise.all([script(ours), script(theirs)]);
    expect(ours.answers).toEqual(theirs.answers);
  });
}

const range = (from, to) => Array.from({ length: to - from + 1 }, (_, i) => from + i);
const metadata = new Writer().int16(0).int32(1).string("orders").int32(-1).toBuffer();
const joining = (groupId, more = {}) => ({
  groupId,
  sessionTimeoutMs: 60_000,
  rebalanceTimeoutMs: 60_000,
  protocolType: "consumer",
  protocols: [{ name: "range", metadata }],
  ...more,
});
const claimOf = (groupId, { memberId, generationId }, more = {}) => ({
  groupId,
  memberId,
  generationId,
  generationIdOrMemberEpoch: generationId,
  protocolType: "consumer",
  protocolName: "range",
  ...more,
});
const offsets = (name, more = {}) => [
  {
    name,
    partitions: [
      { partitionIndex: 0, committedOffset: 5, committedLeaderEpoch: 0, committedMetadata: "note", ...more },
    ],
  },
];
const fetching = (groupId, topics = [{ name: "orders", partitionIndexes: [0, 1] }]) => ({
  groupId,
  topics,
  groups: [{ groupId, topics }],
  requireStable: true,
});
const groupIs = (talk, groupId, state) =>
  until(async () => (await talk.call(DescribeGroups, { groups: [groupId] })).groups[0].groupState === state);

answersAsKafka("a member's life, at each version,", async (talk) => {
  for (const version of range(0, 9)) {
    const groupId = `life-${version}`;
    const ask = (step, api, request) => talk.ask(step, api, request, Math.min(version, api.versions[1]));
    let joined = await ask("first", JoinGroup, joining(groupId));
    if (joined.errorCode !== 0) {
      await ask("with a pending member", DescribeGroups, { groups: [groupId] });
      joined = await ask("with its id", JoinGroup, joining(groupId, { memberId: joined.memberId }));
    }
    const claim = claimOf(groupId, joined);
    await ask("before the sync", Heartbeat, claim);
    await ask("before the sync", DescribeGroups, { groups: [groupId] });
    await ask("as leader", SyncGroup, {
      ...claim,
      assignments: [{ ...claim, assignment: Buffer.from("all") }],
    });
    await ask("stable", DescribeGroups, { groups: [groupId], includeAuthorizedOperations: true });
    if (version >= 2) await ask("as a member", OffsetCommit, { ...claim, topics: offsets("orders") });
    if (version >= 1) await ask("named", OffsetFetch, fetching(groupId));
    if (version >= 2) await ask("all", OffsetFetch, fetching(groupId, null));
    await ask("with a member", DeleteGroups, { groupsNames: [groupId] });
    for (const step of ["once", "twice"]) await ask(step, LeaveGroup, { ...claim, members: [claim] });
    await ask("empty", DescribeGroups, { groups: [groupId] });
    await ask("empty", ListGroups, {});
    for (const step of ["once", "twice"]) await ask(step, DeleteGroups, { groupsNames: [groupId] });
  }
});

answersAsKafka("a call about an unknown or unnamed group", async (talk) => {
  for (const groupId of ["unknown", ""]) {
    const claim = claimOf(groupId, { memberId: "m", generationId: 1 });
    const request = {
      ...joining(groupId),
      ...claim,
      members: [claim],
      groupsNames: [groupId],
      topics: offsets("orders"),
    };
    for (const api of [
      JoinGroup,
      SyncGroup,
      Heartbeat,
      LeaveGroup,
      OffsetCommit,
      OffsetDelete,
      DeleteGroups,
    ]) {
      for (const version of range(api === OffsetCommit ? 2 : 0, api.versions[1]))
        await talk.ask(`"${groupId}"`, api, request, version);
    }
    await talk.ask(`"${groupId}"`, DescribeGroups, { groups: [groupId], includeAuthorizedOperations: true });
    for (const version of range(1, 9))
      await talk.ask(`"${groupId}"`, OffsetFetch, fetching(groupId), version);
  }
});

answersAsKafka("a wrong call to a live group", async (talk) => {
  const groupId = "wrong";
  const leader = claimOf(groupId, await talk.ask("first", JoinGroup, joining(groupId), 3));
  await talk.ask("before the sync", OffsetCommit, { ...leader, topics: offsets("orders") });
  await talk.ask("with no assignment", SyncGroup, leader);
  for (const wrong of [
    { sessionTimeoutMs: 1 },
    { protocolType: "connect" },
    { protocols: [] },
    { memberId: "m" },
    { memberId: "m", groupInstanceId: "i" },
  ]) {
    await talk.ask(JSON.stringify(wrong), JoinGroup, joining(groupId, wrong));
  }
  const outsider = { memberId: "", generationId: -1, generationIdOrMemberEpoch: -1 };
  for (const wrong of [
    { memberId: "m" },
    { generationId: 9, generationIdOrMemberEpoch: 9 },
    { groupInstanceId: "i" },
    { protocolName: "other" },
    { protocolType: null },
    outsider,
  ]) {
    for (const api of [SyncGroup, Heartbeat, OffsetCommit])
      await talk.ask(JSON.stringify(wrong), api, { ...leader, ...wrong, topics: offsets("orders") });
  }
  for (const topics of [
    offsets("missing"),
    offsets("orders", { partitionIndex: 7 }),
    offsets("orders", { committedMetadata: "x".repeat(4097) }),
    offsets("audit", { committedMetadata: null, committedOffset: -3 }),
    [],
  ]) {
    await talk.ask("odd partitions", OffsetCommit, { ...leader, topics });
    await talk.ask("after it", OffsetFetch, fetching(groupId, null));
    await talk.ask("odd partitions", OffsetDelete, { groupId, topics });
  }

  const second = talk.call(JoinGroup, joining(groupId), 3);
  await groupIs(talk, groupId, "PreparingRebalance");
  for (const api of [Heartbeat, SyncGroup, OffsetCommit])
    await talk.ask("in a rebalance", api, { ...leader, topics: offsets("orders") });
  await talk.ask("in a rebalance", DescribeGroups, { groups: [groupId] });
  await talk.ask("again", JoinGroup, joining(groupId, { memberId: leader.memberId }));
  talk.note("the second member's join", await second);
  await talk.ask("to a full group", JoinGroup, joining(groupId));
});

answersAsKafka("a static member", async (talk) => {
  const [groupId, groupInstanceId] = ["static", "one"];
  const join = async (step, version) =>
    claimOf(groupId, await talk.ask(step, JoinGroup, joining(groupId, { groupInstanceId }), version), {
      groupInstanceId,
    });
  const first = await join("first", 9);
  await talk.ask("as leader", SyncGroup, {
    ...first,
    assignments: [{ ...first, assignment: Buffer.from("all") }],
  });
  for (const version of [5, 8, 9])
    await talk.ask("after a restart", SyncGroup, await join("restarted", version));
  for (const api of [JoinGroup, SyncGroup, Heartbeat, OffsetCommit, LeaveGroup]) {
    await talk.ask("fenced", api, {
      ...joining(groupId),
      ...first,
      members: [first],
      topics: offsets("orders"),
    });
  }
  await talk.ask("by an operator", LeaveGroup, {
    groupId,
    members: [{ groupInstanceId }, { groupInstanceId: "other" }],
  });
  await talk.ask("empty", DescribeGroups, { groups: [groupId] });
});

const adding = (producer, ...names) => ({
  v3AndBelowTransactionalId: producer.transactionalId,
  v3AndBelowProducerId: producer.producerId,
  v3AndBelowProducerEpoch: producer.producerEpoch,
  v3AndBelowTopics: names.map((name) => ({ name, partitions: [0] })),
});
const settled = (talk, id) =>
  until(async () =>
    (
      await talk.call(DescribeTransactions, { transactionalIds: [id] })
    ).transactionStates[0].transactionState.startsWith("Complete"),
  );

answersAsKafka("a transaction's life, at each version,", async (talk) => {
  for (const version of range(0, 5)) {
    const transactionalId = `life-${version}`;
    const ask = (step, api, request) => talk.ask(step, api, request, Math.min(version, api.versions[1]));
    const describe = (step) => ask(step, DescribeTransactions, { transactionalIds: [transactionalId] });
    const init = { transactionalId, transactionTimeoutMs: 60_000 };
    const producer = {
      ...init,
      ...(await ask("first", InitProducerId, init)),
      groupId: `upstream-${version}`,
      topics: offsets("orders"),
    };
    await describe("empty");
    await ask("with nothing begun", EndTxn, producer);
    await ask("with nothing begun", TxnOffsetCommit, producer);
    await ask("first", AddPartitionsToTxn, adding(producer, "orders"));
    await describe("ongoing");
    await ask("first", AddOffsetsToTxn, producer);
    await ask("first", TxnOffsetCommit, producer);
    await talk.ask("pending", OffsetFetch, fetching(producer.groupId));
    await ask("ongoing", ListTransactions, { stateFilters: ["Ongoing", "Odd"] });
    await ask("first", EndTxn, { ...producer, committed: version % 2 === 0 });
    await settled(talk, transactionalId);
    await describe("complete");
    await talk.ask("after the end", OffsetFetch, fetching(producer.groupId));
    for (const committed of [true, false]) await ask("again", EndTxn, { ...producer, committed });

    await ask("a successor", InitProducerId, init);
    for (const stale of [
      producer,
      { ...producer, producerId: 999_999 },
      { ...producer, transactionalId: "unknown" },
    ]) {
      for (const api of [AddPartitionsToTxn, AddOffsetsToTxn, TxnOffsetCommit, EndTxn])
        await ask("stale", api, { ...stale, ...adding(stale, "orders") });
    }
    await ask("stale", InitProducerId, producer);
  }
});

answersAsKafka("a wrong or repeated transactional call", async (talk) => {
  const init = { transactionalId: "wrong", transactionTimeoutMs: 60_000 };
  for (const wrong of [
    { transactionalId: "" },
    { transactionTimeoutMs: 0 },
    { transactionTimeoutMs: 900_001 },
    { producerId: 1 },
    { producerEpoch: 1 },
  ]) {
    await talk.ask(JSON.stringify(wrong), InitProducerId, { ...init, ...wrong });
  }
  const first = { ...init, ...(await talk.ask("first", InitProducerId, init)) };
  await talk.ask("a bump", InitProducerId, first);
  const producer = {
    ...init,
    ...(await talk.ask("the bump again", InitProducerId, first)),
    groupId: "absent",
    topics: offsets("orders"),
  };
  await talk.ask("unknown topic", AddPartitionsToTxn, adding(producer, "missing"));
  const unnamed = { ...producer, transactionalId: "" };
  for (const api of [AddPartitionsToTxn, AddOffsetsToTxn, EndTxn])
    await talk.ask("unnamed", api, { ...unnamed, ...adding(unnamed, "orders") });
  await talk.ask("unknown and unnamed", DescribeTransactions, { transactionalIds: ["unknown", ""] });
  await talk.ask("first", AddOffsetsToTxn, producer);
  for (const wrong of [{ generationId: 3, memberId: "m" }, { topics: offsets("missing") }, { groupId: "" }]) {
    await talk.ask(JSON.stringify(wrong), TxnOffsetCommit, { ...producer, ...wrong });
  }
});
