import { SUPPORTED_FEATURES } from "@millrace/metadata";
import {
  ADOPTION_PATH,
  ANY_VERSION,
  CLUSTER_ID_PATH,
  encodeAdoption,
  encodeClusterId,
  encodeFeatures,
  FEATURES_PATH,
} from "@millrace/zookeeper";
import { expect, test } from "vitest";
import { OUTDATED_ABSENCE_MS } from "./members/features.ts";
import { ClusterState } from "./state/cluster-state.ts";
import { loadFeatures } from "./storage/features.ts";
import { Rig } from "./testing/rig.ts";

const OLD = { report: { features: {} } };
const ALL_ON = { finalized: SUPPORTED_FEATURES, waitingFor: [] };

/** A cluster whose store has no features, as release 0.1.0 left it. These members then join as that release. */
async function upgrading(...oldMembers) {
  const rig = await Rig.start(1);
  await rig.withSession(async (session) => {
    await session.remove(FEATURES_PATH, ANY_VERSION);
    await session.set(CLUSTER_ID_PATH, encodeClusterId(rig.image.clusterId), ANY_VERSION);
  });
  await rig.failOver();
  for (const [role, id] of oldMembers) await rig.join(role, id, OLD);
  await rig.clock.advance(1000);
  return rig;
}

async function expectWaitingFor(rig, ...waitingFor) {
  await rig.clock.advance(2000);
  expect(rig.image.features).toEqual(waitingFor.length === 0 ? ALL_ON : { finalized: {}, waitingFor });
}

test("a new cluster has every feature in the first snapshot of its first member", async () => {
  const rig = await Rig.start(0);
  expect(rig.member("gateway", 1).deltas[0].features).toEqual(ALL_ON);
});

test("features go on when the last old service is upgraded, and outlast the controller", async () => {
  const rig = await upgrading(["broker", 2], ["coordinator", 1], ["controller", 9], ["gateway", 2]);
  await expectWaitingFor(rig, "broker 2", "controller 9", "coordinator 1", "gateway 2");
  for (const [role, id] of [
    ["broker", 2],
    ["controller", 9],
    ["gateway", 2],
  ]) {
    rig.member(role, id).kill();
    await rig.join(role, id);
  }
  await expectWaitingFor(rig, "coordinator 1");
  expect(await rig.znode(CLUSTER_ID_PATH)).toMatchObject({ version: "1" });

  rig.member("coordinator", 1).kill();
  await rig.join("coordinator", 1);
  await expectWaitingFor(rig);
  expect(await rig.znode(CLUSTER_ID_PATH)).toMatchObject({ version: "2" });

  rig.member("coordinator", 1).kill();
  await rig.failOver();
  await expectWaitingFor(rig);
});

test("a coordinator that the old controller forgot while it was down is waited for", async () => {
  const rig = await upgrading();
  await expectWaitingFor(rig, "a coordinator");
});

test("an old service that is down holds features back for a while, across a failover too", async () => {
  const rig = await upgrading(["coordinator", 1]);
  await rig.join("coordinator", 2);
  rig.member("coordinator", 1).kill();
  await rig.clock.advance(OUTDATED_ABSENCE_MS / 2);
  await rig.failOver();
  await rig.clock.advance(OUTDATED_ABSENCE_MS - 10_000);
  await expectWaitingFor(rig, "coordinator 1");
  await rig.clock.advance(10_000);
  await expectWaitingFor(rig);
});

test("an old broker that is down holds features back for as long as it has replicas", async () => {
  const rig = await upgrading(["broker", 2]);
  await rig.join("coordinator", 1);
  await rig.create("orders", [[1, 2]]);
  await rig.kill(2);
  await rig.clock.advance(OUTDATED_ABSENCE_MS + 10_000);
  await expectWaitingFor(rig, "broker 2");
});

test("a service that lacks a finalized feature is not admitted", async () => {
  const rig = await Rig.start(1);
  const { host } = rig.controller(1);
  const late = await rig.startMember("broker", 2, OLD);
  await rig.clock.advance(3000);
  expect(late.deltas).toEqual([]);
  expect([...rig.image.members("broker").keys()]).toEqual([1]);
  expect(
    JSON.stringify(host.logs).match(/broker 2 is refused: it lacks [^,]*millrace.version/g),
  ).toHaveLength(1);
});

test("a controller does not lead a cluster that uses a feature which it lacks", () => {
  const newer = encodeFeatures({ ...SUPPORTED_FEATURES, "millrace.version": 99 });
  expect(() => loadFeatures(new ClusterState({}), newer)).toThrow("uses a newer millrace.version");
});

test("an adopted cluster keeps a feature off, across elections, until its marker lets go of it", async () => {
  const rig = await Rig.start(1);
  const marker = (...heldFeatures) =>
    encodeAdoption({ phase: "adopted", pendingBrokerIds: [], heldFeatures });
  await rig.withSession(async (session) => {
    await session.remove(FEATURES_PATH, ANY_VERSION);
    await session.create(ADOPTION_PATH, marker("group.version", "transaction.version"));
  });
  await rig.join("coordinator", 1);
  for (let election = 0; election < 2; election++) {
    await rig.failOver();
    await rig.clock.advance(2000);
    expect(rig.image.features.finalized).toEqual({
      ...SUPPORTED_FEATURES,
      "group.version": 0,
      "transaction.version": 0,
    });
  }
  await rig.withSession((session) => session.set(ADOPTION_PATH, marker("transaction.version"), ANY_VERSION));
  await rig.clock.advance(2000);
  expect(rig.image.features.finalized).toEqual({ ...SUPPORTED_FEATURES, "transaction.version": 0 });
});
