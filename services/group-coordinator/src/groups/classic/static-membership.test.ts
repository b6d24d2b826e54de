import { ErrorCode, LeaveGroup } from "@millrace/protocol";
import { expect, test } from "vitest";
import { describeGroup, GROUP, GroupClient, protocols, stabilize } from "../../testing/group-client.ts";
import { Rig } from "../../testing/rig.ts";

const instance = (rig, groupInstanceId, own = {}) =>
  new GroupClient(rig, { groupInstanceId, sessionTimeoutMs: 300_000, ...own });

async function staticPair() {
  const rig = await Rig.start();
  const [a, b] = [instance(rig, "a", { protocols: protocols("range", "sticky") }), instance(rig, "b")];
  await stabilize(rig, a, b);
  return { rig, a, b };
}

test("a restarted member gets its share back with no rebalance, and fences its former self for good", async () => {
  const { rig, a, b } = await staticPair();
  const restarted = instance(rig, "b");
  expect((await rig.clock.run(restarted.joinOnce())).generationId).toBe(a.generationId);
  expect(`${(await rig.clock.run(restarted.sync())).assignment}`).toBe("share 1");
  rig.failOver();
  expect([await a.heartbeat(), await restarted.heartbeat()]).toEqual(["NONE", "NONE"]);
  expect([await b.heartbeat(), await b.commit(1)]).toEqual(["FENCED_INSTANCE_ID", "FENCED_INSTANCE_ID"]);
});

test("a restarted leader is told to skip the assignment, or before v9 that another leads", async () => {
  const { rig } = await staticPair();
  const recent = await rig.clock.run(instance(rig, "a").joinOnce());
  expect(recent).toMatchObject({ leader: recent.memberId, skipAssignment: true, members: [{}, {}] });
  const older = await rig.clock.run(instance(rig, "a").joinOnce({}, { version: 8 }));
  expect(older).toMatchObject({ leader: recent.memberId, members: [] });
});

test("a restart that changes the vote brings a rebalance", async () => {
  const rig = await Rig.start();
  await stabilize(rig, instance(rig, "a"));
  const restarted = instance(rig, "a", { protocols: protocols("sticky", "range") });
  expect(await rig.clock.run(restarted.join())).toMatchObject({ generationId: 2, protocolName: "sticky" });
});

test("a restart during a rebalance fences the waiting join, and a failover then does not fence the newcomer", async () => {
  const { rig, a } = await staticPair();
  const formerJoin = a.join();
  const restarted = instance(rig, "a");
  void restarted.join();
  expect((await rig.clock.run(formerJoin)).errorCode).toBe(ErrorCode.FENCED_INSTANCE_ID);
  await rig.clock.advance(60_000);
  rig.failOver();
  expect(await restarted.heartbeat()).toBe("ILLEGAL_GENERATION");
});

test("a late member stays in the group, and one that has joined takes over the lead", async () => {
  const { rig, b } = await staticPair();
  const joined = await rig.clock.run(b.join({ protocols: protocols("range", "other") }));
  expect(joined).toMatchObject({
    leader: b.memberId,
    members: [{ groupInstanceId: "a" }, { groupInstanceId: "b" }],
  });
});

test("a group whose members all fall silent becomes empty when their sessions end", async () => {
  const { rig } = await staticPair();
  await rig.call(LeaveGroup, { groupId: GROUP, members: [{ groupInstanceId: "a" }] });
  await rig.clock.advance(299_999);
  expect(await describeGroup(rig)).toMatchObject({
    groupState: "PreparingRebalance",
    members: [{ groupInstanceId: "b" }],
  });
  await rig.clock.advance(1);
  expect((await describeGroup(rig)).groupState).toBe("Empty");
});
