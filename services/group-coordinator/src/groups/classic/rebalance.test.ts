import { ErrorCode, LeaveGroup, ListGroups, SyncGroup } from "@millrace/protocol";
import { CoordinatorService } from "@millrace/rpc";
import { expect, test } from "vitest";
import {
  describeGroup,
  GROUP,
  GroupClient,
  protocols,
  REBALANCE_MS,
  SESSION_MS,
  stabilize,
} from "../../testing/group-client.ts";
import { Rig } from "../../testing/rig.ts";
import { MAX_PROTOCOLS } from "./join.ts";
import { MAX_PENDING_MEMBERS, PendingMembers } from "./pending-members.ts";

async function stablePair(settings = {}) {
  const rig = await Rig.start(settings);
  const [a, b] = [new GroupClient(rig), new GroupClient(rig)];
  await stabilize(rig, a, b);
  return { rig, a, b };
}

async function keepAlive(rig, client, forMs) {
  for (let ms = 0; ms < forMs; ms += 5000) {
    await client.heartbeat();
    await rig.clock.advance(5000);
  }
}

test("a newcomer starts a rebalance, the leader assigns, and each member gets its share", async () => {
  const rig = await Rig.start();
  const [a, b] = [new GroupClient(rig), new GroupClient(rig)];
  await stabilize(rig, a);
  expect(await a.heartbeat()).toBe("NONE");

  const bJoin = b.join();
  expect(await rig.staysOpen(bJoin, 1000)).toBe(true);
  expect(await a.heartbeat()).toBe("REBALANCE_IN_PROGRESS");
  const led = await rig.clock.run(a.join());
  expect(led).toMatchObject({ generationId: 2, leader: a.memberId, protocolName: "range" });
  expect(await rig.clock.run(bJoin)).toMatchObject({ generationId: 2, leader: a.memberId, members: [] });
  expect(led.members.map(({ memberId }) => memberId)).toEqual([a.memberId, b.memberId]);

  const bSync = b.sync();
  expect(await rig.staysOpen(bSync, 1000)).toBe(true);
  expect(`${(await rig.clock.run(a.sync([a, b]))).assignment}`).toBe("share 0");
  expect(`${(await rig.clock.run(bSync)).assignment}`).toBe("share 1");
  expect(await describeGroup(rig)).toMatchObject({
    groupState: "Stable",
    protocolData: "range",
    members: [{ clientId: "app", clientHost: "/192.0.2.1" }, {}],
  });
});

test.each([0, 1, 2, 3, 4, 5, 6, 7, 8, 9])(
  "MEMBER_ID_REQUIRED applies from JoinGroup v4: v%i",
  async (version) => {
    const rig = await Rig.start();
    const response = await rig.clock.run(new GroupClient(rig).joinOnce({}, { version }));
    expect(response.errorCode).toBe(version >= 4 ? ErrorCode.MEMBER_ID_REQUIRED : ErrorCode.NONE);
    expect(response.memberId).toMatch(/^app-[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/);
  },
);

test("member metadata and assignments are opaque bytes, and never null", async () => {
  const rig = await Rig.start();
  const metadata = Buffer.from([0xff, 0, 0xfe]);
  const worker = new GroupClient(rig, {
    protocolType: "connect",
    protocols: [{ name: "sessioned", metadata }],
  });
  expect((await rig.clock.run(worker.join())).members[0].metadata).toEqual(metadata);
  expect((await rig.clock.run(worker.sync([]))).assignment).toEqual(Buffer.alloc(0));
  rig.failOver();
  expect((await describeGroup(rig)).members).toMatchObject([
    { memberMetadata: metadata, memberAssignment: Buffer.alloc(0) },
  ]);
});

test("the protocol is chosen by vote among those that all members support", async () => {
  const rig = await Rig.start();
  const wishes = [
    protocols("range", "sticky"),
    protocols("own", "sticky", "range"),
    protocols("own", "sticky", "range"),
  ];
  await stabilize(rig, ...wishes.map((each) => new GroupClient(rig, { protocols: each })));
  expect((await describeGroup(rig)).protocolData).toBe("sticky");
  for (const stranger of [{ protocols: protocols("own") }, { protocolType: "connect" }, { protocols: [] }]) {
    expect((await rig.clock.run(new GroupClient(rig, stranger).join())).errorCode).toBe(
      ErrorCode.INCONSISTENT_GROUP_PROTOCOL,
    );
  }
  expect((await describeGroup(rig)).groupState).toBe("Stable");
});

test("an empty group waits for as long as each delay brings a new member", async () => {
  const rig = await Rig.start({ "group.initial.rebalance.delay.ms": 3000 });
  const first = new GroupClient(rig).join();
  await rig.clock.advance(2000);
  void new GroupClient(rig).join();
  expect(await rig.staysOpen(first, 3999)).toBe(true);
  expect(await rig.staysOpen(first, 1)).toBe(false);
  expect(await first).toMatchObject({ generationId: 1, members: [{}, {}] });
});

test("a silent member is evicted when its session ends", async () => {
  const { rig, a, b } = await stablePair();
  await rig.clock.advance(SESSION_MS - 1);
  expect(await a.heartbeat()).toBe("NONE");
  await rig.clock.advance(1);
  expect(await a.heartbeat()).toBe("REBALANCE_IN_PROGRESS");
  expect(await b.heartbeat()).toBe("UNKNOWN_MEMBER_ID");
});

test("a member that waits in a join never expires, and one that only heartbeats is dropped at the rebalance timeout", async () => {
  const { rig, a, b } = await stablePair();
  const aJoin = a.join();
  await keepAlive(rig, b, REBALANCE_MS);
  expect(await aJoin).toMatchObject({ errorCode: 0, members: [{ memberId: a.memberId }] });
  expect(await b.heartbeat()).toBe("UNKNOWN_MEMBER_ID");
});

test("a member that joins and never syncs is evicted", async () => {
  const { rig, a, b } = await stablePair();
  await rig.clock.run(Promise.all([a.join(), b.join()]));
  const bSync = b.sync();
  await keepAlive(rig, a, REBALANCE_MS);
  expect((await bSync).errorCode).toBe(ErrorCode.REBALANCE_IN_PROGRESS);
  expect(await a.heartbeat()).toBe("UNKNOWN_MEMBER_ID");
  expect((await rig.clock.run(b.join())).leader).toBe(b.memberId);
});

test("a follower that lost its reply joins again with no rebalance, unless its metadata changed", async () => {
  const { rig, a, b } = await stablePair();
  expect((await rig.clock.run(b.join())).generationId).toBe(a.generationId);
  expect(await a.heartbeat()).toBe("NONE");
  void b.join({ protocols: protocols("range", "sticky") });
  expect(await a.heartbeat()).toBe("REBALANCE_IN_PROGRESS");
});

test("a second join of the same member answers the first", async () => {
  const { rig, a } = await stablePair();
  const first = a.join();
  void a.join();
  expect((await rig.clock.run(first, 1)).errorCode).toBe(ErrorCode.REBALANCE_IN_PROGRESS);
});

test("an id that is handed out and never used holds a rebalance up for one session only", async () => {
  const rig = await Rig.start();
  await rig.clock.run(new GroupClient(rig).joinOnce());
  const join = new GroupClient(rig).join();
  expect(await rig.staysOpen(join, SESSION_MS - 1)).toBe(true);
  expect(await rig.staysOpen(join, 1)).toBe(false);
});

test("beyond the limit on unused ids, the oldest is forgotten", async () => {
  const { clock } = await Rig.start();
  const pending = new PendingMembers(clock, () => {});
  for (let i = 0; i <= MAX_PENDING_MEMBERS; i++) pending.add(`m${i}`, 1000);
  expect([pending.size, pending.has("m0"), pending.has("m1")]).toEqual([MAX_PENDING_MEMBERS, false, true]);
});

test("calls from an old generation or with the wrong protocol are refused", async () => {
  const { rig, a } = await stablePair();
  for (const protocolName of ["sticky", null]) {
    const { errorCode } = await rig.call(SyncGroup, {
      ...a.identity,
      protocolType: "consumer",
      protocolName,
    });
    expect(errorCode).toBe(ErrorCode.INCONSISTENT_GROUP_PROTOCOL);
  }
  a.generationId--;
  expect(await a.heartbeat()).toBe("ILLEGAL_GENERATION");
  expect(await a.commit(1)).toBe("ILLEGAL_GENERATION");
  expect((await rig.clock.run(a.sync())).errorCode).toBe(ErrorCode.ILLEGAL_GENERATION);
});

test.each([
  ["an empty group id", { groupId: "" }, ErrorCode.INVALID_GROUP_ID],
  ["a short session", { sessionTimeoutMs: 5999 }, ErrorCode.INVALID_SESSION_TIMEOUT],
  ["a long session", { sessionTimeoutMs: 1_800_001 }, ErrorCode.INVALID_SESSION_TIMEOUT],
  ["an invented member id", { memberId: "x" }, ErrorCode.UNKNOWN_MEMBER_ID],
  ["no protocol type", { protocolType: "" }, ErrorCode.INCONSISTENT_GROUP_PROTOCOL],
  [
    "too many protocols",
    { protocols: protocols(...Array(MAX_PROTOCOLS + 1).fill("p")) },
    ErrorCode.GROUP_MAX_SIZE_REACHED,
  ],
  [
    "metadata that could never be stored",
    { protocols: [{ name: "p", metadata: Buffer.alloc(2 ** 21) }] },
    ErrorCode.GROUP_MAX_SIZE_REACHED,
  ],
])("a join with %s is refused, and makes no group", async (_, changes, errorCode) => {
  const rig = await Rig.start();
  expect((await rig.clock.run(new GroupClient(rig).join(changes))).errorCode).toBe(errorCode);
  expect((await rig.call(ListGroups, {})).groups).toEqual([]);
});

test("a full group refuses a new member and stays stable", async () => {
  const { rig, a } = await stablePair({ "group.max.size": 2 });
  expect((await rig.clock.run(new GroupClient(rig).join())).errorCode).toBe(ErrorCode.GROUP_MAX_SIZE_REACHED);
  expect(await a.heartbeat()).toBe("NONE");
});

test("an assignment too large to store fails the leader's sync, and is handed to nobody", async () => {
  const { rig, a, b } = await stablePair();
  await rig.clock.run(Promise.all([a.join(), b.join()]));
  const syncs = await rig.clock.run(Promise.all([b.sync(), a.sync([a, b], "x".repeat(600_000))]));
  expect(syncs.map(({ errorCode }) => errorCode)).toEqual([
    ErrorCode.REBALANCE_IN_PROGRESS,
    ErrorCode.UNKNOWN_SERVER_ERROR,
  ]);
});

test("members, generation and assignments survive a failover, and so does the group's emptying", async () => {
  const { rig, a, b } = await stablePair();
  const before = await describeGroup(rig);
  rig.failOver();
  expect(await describeGroup(rig)).toEqual(before);
  expect(await a.heartbeat()).toBe("NONE");
  expect([await a.leave(), await b.leave(), await b.leave()]).toEqual(["NONE", "NONE", "UNKNOWN_MEMBER_ID"]);
  rig.failOver();
  expect(await describeGroup(rig)).toMatchObject({
    groupState: "Empty",
    protocolType: "consumer",
    members: [],
  });
  expect((await rig.clock.run(new GroupClient(rig).join())).generationId).toBe(a.generationId + 2);
});

test("a failover sends a waiting join to look for the new coordinator", async () => {
  const { rig, a } = await stablePair();
  const join = a.join();
  await rig.clock.advance();
  rig.failOver();
  expect((await rig.clock.run(join, 1)).errorCode).toBe(ErrorCode.NOT_COORDINATOR);
});

test("a leave of several members answers for each", async () => {
  const { rig, a } = await stablePair();
  const { members } = await rig.call(LeaveGroup, {
    groupId: GROUP,
    members: [a.identity, { memberId: "x" }],
  });
  expect(members.map(({ errorCode }) => errorCode)).toEqual([0, ErrorCode.UNKNOWN_MEMBER_ID]);
});

test("a rebalance says whom it waits for, since when and why", async () => {
  const { rig, a, b } = await stablePair();
  const request = { groupId: GROUP, principal: "", clientAddress: "" };
  const ask = () => rig.clock.run(rig.channel(1).call(CoordinatorService.describeRebalance, request, 1000));
  const startedMs = rig.clock.nowMs();
  void a.join({ reason: "a new topic" });
  await rig.clock.advance(2000);
  expect(await ask()).toMatchObject({
    state: "PreparingRebalance",
    startedMs,
    reason: `${a.memberId} joined again: a new topic`,
    awaited: [{ memberId: b.memberId, lastHeardMs: startedMs }],
  });
  await rig.clock.run(b.join());
  expect(await ask()).toMatchObject({
    state: "CompletingRebalance",
    startedMs,
    awaited: [{ memberId: a.memberId }],
  });
  expect(rig.host.metrics.samples("millrace_groups").filter(({ value }) => value > 0)).toMatchObject([
    { labels: { state: "CompletingRebalance" }, value: 1 },
  ]);
  expect(rig.host.metrics.samples("millrace_group_rebalances_total")[0].value).toBe(3);
});

test("ListGroups filters by state and type, whatever their case", async () => {
  const { rig } = await stablePair();
  const list = async (request) => (await rig.call(ListGroups, request)).groups;
  expect(await list({ statesFilter: ["STABLE"], typesFilter: ["Classic"] })).toEqual([
    { groupId: GROUP, protocolType: "consumer", groupState: "Stable", groupType: "classic" },
  ]);
  expect(await list({ statesFilter: ["Empty"] })).toEqual([]);
  expect(await list({ typesFilter: ["consumer"] })).toEqual([]);
});
