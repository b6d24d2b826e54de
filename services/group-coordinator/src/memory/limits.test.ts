import { OFFSETS_TOPIC } from "@millrace/metadata";
import {
  DeleteGroups,
  DescribeGroups,
  ErrorCode,
  errorName,
  LeaveGroup,
  OffsetDelete,
  OffsetFetch,
  SyncGroup,
} from "@millrace/protocol";
import { expect, test } from "vitest";
import { MAX_IDLE_PRODUCERS, ProducerStates } from "../offsets/producer-states.ts";
import { commit, committed, GROUP, GroupClient, offsetsFor, stabilize } from "../testing/group-client.ts";
import { Rig, topicDelta } from "../testing/rig.ts";
import { TransactionClient } from "../testing/transaction-client.ts";

const MB = 1_000_000;

/** Of both coordinators together. */
function usedBytes(rig) {
  const samples = rig.host.metrics.samples("millrace_coordinator_memory_bytes");
  return Object.fromEntries(samples.map(({ labels, value }) => [labels.kind, value]));
}

async function joinNew(rig, groupId, changes = {}, version = 3) {
  const response = await rig.clock.run(new GroupClient(rig).joinOnce({ groupId, ...changes }, { version }));
  return errorName(response.errorCode);
}

/** How many calls succeed before the first refusal, and that refusal. */
async function untilRefused(call, success = "NONE") {
  for (let count = 0; count < 2000; count++) {
    const outcome = await call(count);
    if (outcome !== success) return [count, outcome];
  }
  return [2000, success];
}

test("forty joins of 15 MB to new groups hold under 100 MB, and leave room for an ordinary group", async () => {
  const rig = await Rig.start();
  const protocols = Array.from({ length: 15 }, (_, i) => ({ name: `p${i}`, metadata: Buffer.alloc(MB) }));
  const outcomes = [];
  for (let i = 0; i < 40; i++) outcomes.push(await joinNew(rig, `flood-${i}`, { protocols }));
  expect(outcomes).toEqual([...Array(6).fill("NONE"), ...Array(34).fill("GROUP_MAX_SIZE_REACHED")]);
  expect(rig.host.logs.filter(({ msg }) => msg.includes("coordinator.members.max.bytes"))).toHaveLength(1);
  const member = new GroupClient(rig);
  await stabilize(rig, member);
  expect(await member.commit(1)).toBe("NONE");
});

test.each([
  ["members", 3, "NONE"],
  ["unused member ids", 9, "MEMBER_ID_REQUIRED"],
])("a flood of %s in new groups stops short of what a running group needs", async (_, version, success) => {
  const rig = await Rig.start({ "coordinator.members.max.bytes": 200_000 });
  const [first, second] = [new GroupClient(rig), new GroupClient(rig)];
  await stabilize(rig, first);
  const [count, refusal] = await untilRefused((i) => joinNew(rig, `flood-${i}`, {}, version), success);
  expect([count > 20, refusal]).toEqual([true, "GROUP_MAX_SIZE_REACHED"]);
  await stabilize(rig, first, second);
  expect(await second.heartbeat()).toBe("NONE");
});

test("an assignment that there is no memory for is refused, and is not kept", async () => {
  const rig = await Rig.start({ "coordinator.members.max.bytes": MB });
  const leader = new GroupClient(rig);
  await rig.clock.run(leader.join());
  const { errorCode } = await rig.clock.run(leader.sync([leader], "x".repeat(600_000)));
  expect(errorCode).toBe(ErrorCode.UNKNOWN_SERVER_ERROR);
  expect(usedBytes(rig).members).toBeLessThan(10_000);
});

test("offsets have a total, at which those that exist can still be replaced, and deleting makes room", async () => {
  const rig = await Rig.start({ "coordinator.offsets.max.bytes": 100_000 });
  const commitTo = (groupId) => rig.clock.run(commit(rig, 1, { groupId }));
  await commitTo(GROUP);
  const [count, refusal] = await untilRefused((i) => commitTo(`flood-${i}`));
  expect([count > 20, refusal]).toEqual([true, "INVALID_COMMIT_OFFSET_SIZE"]);
  expect(await joinNew(rig, "x".repeat(2000))).toBe("GROUP_MAX_SIZE_REACHED");
  expect(await rig.clock.run(commit(rig, 7, { topics: offsetsFor("audit", 7) }))).toBe("NONE");

  const topics = [{ name: "orders", partitions: [{ committedMetadata: "x".repeat(4096) }] }];
  const grow = (i) => rig.clock.run(commit(rig, 0, { groupId: `flood-${i}`, topics }));
  expect((await untilRefused(grow))[1]).toBe("INVALID_COMMIT_OFFSET_SIZE");
  expect(usedBytes(rig).offsets).toBeLessThanOrEqual(100_000);
  expect(await rig.clock.run(commit(rig, 2))).toBe("NONE");

  await rig.call(DeleteGroups, { groupsNames: ["flood-0", "flood-1", "flood-2"] });
  expect(await commitTo("later")).toBe("NONE");
});

test("a coordinator that owns half of the partitions takes half of the offsets, so that it could hold them all", async () => {
  const rig = await Rig.start({ "coordinator.offsets.max.bytes": 100_000 });
  const grown = topicDelta(OFFSETS_TOPIC, 2, { coordinator: 2 });
  rig.publish({ topics: [{ ...grown, partitions: grown.partitions.slice(1) }] });
  for (let i = 0; i < 100; i++) {
    for (const to of [1, 2]) await rig.clock.run(commit(rig, 1, { groupId: `flood-${i}` }, { to }));
  }
  expect(usedBytes(rig).offsets).toBeGreaterThan(80_000);
  expect(usedBytes(rig).offsets).toBeLessThanOrEqual(100_000);
});

test("transactional ids have a total, at which the known ones carry on", async () => {
  const rig = await Rig.start({ "coordinator.transactional.ids.max.bytes": 10_000 });
  const known = await TransactionClient.start(rig);
  const [count, refusal] = await untilRefused((i) => new TransactionClient(rig, `flood-${i}`).init());
  expect([count > 20, refusal]).toEqual([true, "POLICY_VIOLATION"]);
  expect([await known.init(), await known.add(), await known.end("commit")]).toEqual([
    "NONE",
    "NONE",
    "NONE",
  ]);
});

test("open transactions and their offsets have a total, and a call past it succeeds once some have ended", async () => {
  const rig = await Rig.start({ "coordinator.open.transactions.max.bytes": 10_000 });
  const producers = [];
  const [, refusal] = await untilRefused(async (i) => {
    producers.push(await TransactionClient.start(rig, `open-${i}`));
    return producers[i].addOffsets();
  });
  expect(refusal).toBe("COORDINATOR_NOT_AVAILABLE");
  const topics = [{ name: "orders", partitions: [{ committedMetadata: "x".repeat(3000) }] }];
  expect(await producers[0].commitOffset(1, { topics })).toBe("COORDINATOR_NOT_AVAILABLE");
  for (const producer of producers.slice(1, 4)) await producer.end("abort");
  await rig.clock.advance(100);
  expect(await producers[0].commitOffset(1, { topics })).toBe("NONE");
});

test("what was stored past the limits still loads, and its clients carry on", async () => {
  const before = await Rig.start();
  await stabilize(before, new GroupClient(before, { groupInstanceId: "worker" }));
  const producer = await TransactionClient.start(before);
  await before.clock.run(commit(before, 5, { groupId: "other" }));

  const kinds = ["members", "offsets", "transactional.ids"];
  const rig = await Rig.start(Object.fromEntries(kinds.map((kind) => [`coordinator.${kind}.max.bytes`, 1])));
  for (const topic of [OFFSETS_TOPIC, "__transaction_state"])
    Object.assign(rig.broker.log(topic), before.broker.log(topic));
  rig.failOver();
  const { groups } = await rig.call(OffsetFetch, { groups: [{ groupId: "other", topics: null }] });
  expect(groups[0].topics[0].partitions[0].committedOffset).toBe(5);
  expect(await rig.clock.run(commit(rig, 6, { groupId: "other" }))).toBe("NONE");
  const member = new GroupClient(rig, { groupInstanceId: "worker" });
  expect((await rig.clock.run(member.join())).errorCode).toBe(ErrorCode.NONE);
  expect(await member.heartbeat()).toBe("NONE");
  expect(await new TransactionClient(rig, producer.transactionalId).init()).toBe("NONE");
});

test("every charge is refunded, and a new owner counts what the old one did", async () => {
  const rig = await Rig.start({ "transactional.id.expiration.ms": 1000 });
  const members = [new GroupClient(rig), new GroupClient(rig, { groupInstanceId: "worker" })];
  await stabilize(rig, ...members);
  await members[0].commit(1, "audit");
  const producer = await TransactionClient.start(rig);
  await producer.addOffsets();
  await producer.commitOffset(2);
  const charged = usedBytes(rig);
  expect(Object.values(charged).map((bytes) => bytes > 0)).toEqual([true, true, true, true]);
  rig.failOver();
  await rig.clock.advance(100);
  expect(usedBytes(rig)).toEqual(charged);

  await producer.end("commit");
  await rig.call(LeaveGroup, { groupId: GROUP, members: members.map(({ identity }) => identity) });
  await rig.clock.advance(100);
  expect(await committed(rig)).toBe(2);
  await rig.call(OffsetDelete, { groupId: GROUP, topics: offsetsFor("audit", 0) });
  expect(usedBytes(rig)).toMatchObject({ members: 0, "open.transactions": 0 });
  await rig.call(DeleteGroups, { groupsNames: [GROUP] });
  await rig.clock.advance(3_600_000);
  expect(Object.values(usedBytes(rig))).toEqual([0, 0, 0, 0]);
});

test("calls that wait have a total, which leaves room for heartbeats and is freed when they are answered", async () => {
  const rig = await Rig.start();
  const members = Array.from({ length: 9 }, () => new GroupClient(rig));
  await stabilize(rig, ...members);
  await rig.clock.run(Promise.all(members.map((member) => member.join())));
  const assignments = [{ memberId: "nobody", assignment: Buffer.alloc(15 * MB) }];
  const syncs = members
    .slice(1)
    .map(({ identity }) => rig.send(SyncGroup, { ...identity, assignments }, { version: 4 }));
  await rig.clock.advance();
  expect(await members[0].heartbeat()).toBe("NONE");
  await rig.clock.run(members[0].sync(members));
  const outcomes = (await rig.clock.run(Promise.all(syncs))).map(({ errorCode }) => errorName(errorCode));
  expect(outcomes).toEqual([...Array(6).fill("NONE"), ...Array(2).fill("COORDINATOR_NOT_AVAILABLE")]);
  expect((await rig.call(SyncGroup, { ...members[8].identity, assignments }, { version: 4 })).errorCode).toBe(
    0,
  );
});

test("a large group is described once in a reply, and replies under way have a total", async () => {
  const rig = await Rig.start();
  const protocols = Array.from({ length: 15 }, (_, i) => ({ name: `p${i}`, metadata: Buffer.alloc(MB) }));
  await joinNew(rig, "large", { protocols });
  const codesOf = ({ groups }) => groups.map(({ errorCode }) => errorName(errorCode));
  expect(codesOf(await rig.call(DescribeGroups, { groups: ["large", "large"] }))).toEqual([
    "NONE",
    "INVALID_REQUEST",
  ]);

  rig.broker.stall();
  const calls = [
    commit(rig, 1),
    ...Array.from({ length: 8 }, () => rig.send(DescribeGroups, { groups: ["large"] })),
  ];
  await rig.clock.advance();
  rig.broker.resume();
  const [, ...replies] = await rig.clock.run(Promise.all(calls));
  expect(replies.flatMap(codesOf)).toEqual([
    ...Array(6).fill("NONE"),
    ...Array(2).fill("COORDINATOR_LOAD_IN_PROGRESS"),
  ]);
});

test("a partition of offsets remembers a bounded number of producers, and every one with an open transaction", () => {
  const producers = new ProducerStates();
  const marker = (producerId, coordinatorEpoch) => ({
    producerId,
    producerEpoch: 0,
    isCommit: true,
    coordinatorEpoch,
  });
  producers.onOffsetWritten({ producerId: 0, producerEpoch: 0 }, GROUP, 0);
  const last = MAX_IDLE_PRODUCERS + 1;
  for (let id = 1; id <= last; id++) producers.onMarker(marker(id, 5), id);
  expect(producers.checkMarker(marker(1, 4))).toBe(ErrorCode.NONE);
  expect(producers.checkMarker(marker(last, 4))).toBe(ErrorCode.TRANSACTION_COORDINATOR_FENCED);
  expect(producers.onMarker(marker(0, 5), last)).toEqual([GROUP]);
});
