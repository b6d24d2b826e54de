import { NOBODY, OFFSETS_TOPIC, TRANSACTIONS_TOPIC } from "@millrace/metadata";
import { DeleteTopics, ErrorCode } from "@millrace/protocol";
import { ControllerService } from "@millrace/rpc";
import { describe, expect, test } from "vitest";
import { Rig, SESSION_TIMEOUT_MS } from "./testing/rig.ts";

const UNCLEAN = { report: { restartedUncleanly: true } };
const EMPTY_DISK = { report: { intact: [] }, logEnd: [-1, -1] } as const;

async function threeReplicas(settings = {}) {
  const rig = await Rig.start(3, settings);
  await rig.create("t", [[1, 2, 3]]);
  return rig;
}

const identity = (rig: Rig, brokerId: number) => ({ brokerId, brokerEpoch: rig.broker(brokerId).link.epoch });

describe("fencing", () => {
  test("leadership moves at once when a broker's port refuses, long before its session ends", async () => {
    const rig = await threeReplicas();
    await rig.kill(1);
    expect(rig.partition("t")).toMatchObject({ leader: 2, leaderEpoch: 1, isr: [2, 3], eligible: [] });
    expect([...rig.image.members("broker").keys()]).toEqual([2, 3]);
    expect(await rig.znode("/brokers/ids/1")).toBeDefined();
  });

  test("a broker that still accepts for a moment after its stream broke is probed again", async () => {
    const rig = await threeReplicas();
    const dying = rig.broker(1);
    dying.store.cutOff();
    await rig.clock.run(dying.leave());
    await rig.clock.advance(50);
    expect(rig.partition("t").leader).toBe(1);
    dying.kill();
    await rig.clock.advance(200);
    expect(rig.partition("t").leader).toBe(2);
  });

  test("a silent broker stays in the ISR until its session ends", async () => {
    const rig = await threeReplicas();
    rig.broker(1).store.cutOff();
    await rig.clock.advance(SESSION_TIMEOUT_MS - 500);
    expect(rig.partition("t").leader).toBe(1);
    await rig.clock.advance(1000);
    expect(rig.partition("t").leader).toBe(2);
  });

  test("a stream that breaks and comes back changes nothing, though the hello lacks a newer replica", async () => {
    const rig = await threeReplicas();
    const before = rig.partition("t");
    rig.network.reset(rig.broker(1).hostName, rig.controller(1).hostName);
    await rig.clock.advance(2 * SESSION_TIMEOUT_MS);
    expect(rig.broker(1).deltas.filter((delta) => delta.isSnapshot)).toHaveLength(2);
    expect(rig.partition("t")).toEqual(before);
  });

  test("a hello with an epoch that is not the registered one gets no snapshot", async () => {
    const rig = await threeReplicas();
    const events: string[] = [];
    const channel = rig.broker(1).transport.connect(rig.controller(1).service.rpcAddress);
    const stream = channel.open(ControllerService.watch, {
      onMessage: () => events.push("delta"),
      onEnd: () => events.push("end"),
    });
    const hello = {
      role: "broker",
      id: 1,
      epoch: 1,
      restartedUncleanly: true,
      intact: [],
      damaged: [],
      offline: [],
    };
    stream.send({ hello, applied: null });
    await rig.quiesce();
    expect(events).toEqual(["end"]);
    expect(rig.partition("t")).toMatchObject({ leader: 1, isr: [1, 2, 3] });
  });

  test("a leader that registers again leads under a new leader epoch, if at all", async () => {
    const rig = await Rig.start(1);
    await rig.create("t", [[1]]);
    rig.broker(1).store.expire();
    await rig.quiesce();
    expect(rig.partition("t").leader).toBe(1);
    expect(rig.partition("t").leaderEpoch).toBeGreaterThan(0);
  });
});

describe("restarts", () => {
  test("the ISR empties as brokers die, and any that stayed eligible can lead after a clean stop", async () => {
    const rig = await threeReplicas();
    await rig.kill(3, 2, 1);
    expect(rig.partition("t")).toMatchObject({ leader: NOBODY, isr: [], eligible: [2, 1] });
    await rig.join("broker", 3);
    expect(rig.partition("t").leader).toBe(NOBODY);
    await rig.join("broker", 2);
    expect(rig.partition("t")).toMatchObject({ leader: 2, isr: [2], eligible: [1] });
  });

  test("a broker that restarted uncleanly is passed over for an eligible one, and never hears otherwise", async () => {
    const rig = await threeReplicas();
    await rig.kill(3, 2, 1);
    const broker = await rig.join("broker", 1, UNCLEAN);
    const first = broker.deltas[0]?.topics.find(({ name }) => name === "t");
    expect(first?.partitions[0]).toMatchObject({ leader: NOBODY, eligible: [2], lastKnown: [1] });
    await rig.join("broker", 2);
    expect(rig.partition("t").leader).toBe(2);
  });

  test("when all restarted uncleanly, the controller waits for each and elects the most complete log", async () => {
    const rig = await threeReplicas();
    await rig.kill(3, 2, 1);
    await rig.join("broker", 1, { ...UNCLEAN, logEnd: [0, 90] });
    await rig.join("broker", 3, { ...UNCLEAN, logEnd: [0, 50] });
    await rig.clock.advance(30_000);
    expect(rig.partition("t").leader).toBe(NOBODY);
    await rig.join("broker", 2, { ...UNCLEAN, logEnd: [0, 100] });
    await rig.quiesce();
    expect(rig.partition("t")).toMatchObject({ leader: 2, isr: [2] });
  });

  test("a damaged replica's later epoch does not beat one that kept its data, across a failover too", async () => {
    const rig = await threeReplicas();
    await rig.kill(3, 2, 1);
    await rig.join("broker", 1, { report: { damaged: [rig.replicaSet("t")] }, logEnd: [1, 50] });
    await rig.failOver();
    await rig.join("broker", 2, { ...UNCLEAN, logEnd: [0, 100] });
    await rig.quiesce();
    expect(rig.partition("t").leader).toBe(2);
  });

  test("a sole replica with an empty disk leads again if its hello, as in release 0.1.0, lists no log folders", async () => {
    const rig = await Rig.start(1);
    await rig.create("t", [[1]]);
    await rig.kill(1);
    await rig.join("broker", 1, EMPTY_DISK);
    expect(rig.partition("t")).toMatchObject({ leader: 1, isr: [1], lastKnown: [] });
  });

  test("a replica in a failed folder is not elected until a later hello finds it", async () => {
    const rig = await Rig.start(1);
    await rig.create("t", [[1]]);
    await rig.kill(1);
    await rig.join("broker", 1, { report: { offline: [rig.replicaSet("t")] } });
    expect(rig.partition("t")).toMatchObject({ leader: NOBODY, offline: [1] });
    await rig.kill(1);
    await rig.join("broker", 1);
    expect(rig.partition("t")).toMatchObject({ leader: 1, offline: [] });
  });

  test("a broker that was down is told to remove a deleted topic, and not one that is merely unknown", async () => {
    const rig = await threeReplicas();
    const deleted = rig.replicaSet("t");
    await rig.kill(3);
    await rig.admin(DeleteTopics, { topics: [{ name: "t" }] });
    await rig.create("t", [[1, 2, 3]]);
    await rig.failOver();
    const unknown = { topicId: "BBBBBBBBBBBBBBBBBBBBBA", partitions: [0] };
    const beyond = { ...rig.replicaSet("t"), partitions: [0, 7] };
    const broker = await rig.join("broker", 3, { report: { intact: [unknown, beyond], damaged: [deleted] } });
    expect(broker.deltas[0]?.removals).toEqual([{ topicId: deleted.topicId, partition: 0, brokerId: 3 }]);
  });
});

describe("requests from brokers", () => {
  test("an ISR change needs the current broker, leader and partition epochs", async () => {
    const rig = await threeReplicas();
    expect(await rig.alterIsr("t", [1, 2], {}, { 1: 1 })).toBe(ErrorCode.STALE_BROKER_EPOCH);
    expect(await rig.alterIsr("t", [1, 2], { leaderEpoch: 5 })).toBe(ErrorCode.FENCED_LEADER_EPOCH);
    expect(await rig.alterIsr("t", [2], { leader: 2 })).toBe(ErrorCode.FENCED_LEADER_EPOCH);
    expect(await rig.alterIsr("t", [1, 2], { partitionEpoch: 5 })).toBe(ErrorCode.INVALID_UPDATE_VERSION);
    expect(await rig.alterIsr("t", [])).toBe(ErrorCode.INVALID_REQUEST);
    // A leader may leave itself out only for as many others as min.insync.replicas.
    expect(await rig.alterIsr("t", [2])).toBe(ErrorCode.INELIGIBLE_REPLICA);
    expect(rig.partition("t")).toMatchObject({ isr: [1, 2, 3], partitionEpoch: 0 });
  });

  test("an accepted request raises the partition epoch even with an equal ISR, and not the leader epoch", async () => {
    const rig = await threeReplicas();
    expect(await rig.alterIsr("t", [1, 2, 3])).toBe(ErrorCode.NONE);
    expect(rig.partition("t")).toMatchObject({ partitionEpoch: 1, leaderEpoch: 0 });
  });

  test("a follower joins only while live, and only as the incarnation that fetched", async () => {
    const rig = await threeReplicas();
    const oldEpoch = rig.broker(3).link.epoch;
    await rig.kill(3);
    expect(await rig.alterIsr("t", [1, 2, 3])).toBe(ErrorCode.INELIGIBLE_REPLICA);
    await rig.join("broker", 3, EMPTY_DISK);
    expect(await rig.alterIsr("t", [1, 2, 3], {}, { 3: oldEpoch })).toBe(ErrorCode.INELIGIBLE_REPLICA);
    expect(await rig.alterIsr("t", [1, 2, 3])).toBe(ErrorCode.NONE);
  });

  test("a broker that hands over keeps only what nobody can take, and stays out after a failover", async () => {
    const rig = await threeReplicas();
    await rig.create("alone", [[1]]);
    expect(await rig.call(ControllerService.handOver, identity(rig, 1))).toMatchObject({ errorCode: 0 });
    expect(rig.partition("t")).toMatchObject({ leader: 2, isr: [2, 3] });
    expect(rig.partition("alone").leader).toBe(1);
    await rig.failOver();
    expect(await rig.alterIsr("t", [1, 2, 3])).toBe(ErrorCode.INELIGIBLE_REPLICA);
  });

  test("a reported fault takes that replica out of the ISR under a new leader epoch, and an offline one cannot rejoin", async () => {
    const rig = await threeReplicas();
    const replicas = [rig.replicaSet("t")];
    await rig.call(ControllerService.reportReplicaFaults, {
      ...identity(rig, 3),
      lostData: replicas,
      offline: [],
      incompleteLeaders: [],
    });
    expect(rig.partition("t")).toMatchObject({ leader: 1, leaderEpoch: 1, isr: [1, 2] });
    await rig.call(ControllerService.reportReplicaFaults, {
      ...identity(rig, 1),
      lostData: [],
      offline: replicas,
      incompleteLeaders: [],
    });
    expect(rig.partition("t")).toMatchObject({
      leader: 2,
      isr: [2],
      eligible: [],
      lastKnown: [1],
      offline: [1],
    });
    expect(await rig.alterIsr("t", [2, 1])).toBe(ErrorCode.INELIGIBLE_REPLICA);
    expect(await rig.alterIsr("t", [2, 3])).toBe(ErrorCode.NONE);
  });

  test.each([
    [true, 1],
    [false, 2],
  ])("with auto.leader.rebalance.enable=%s, the leader after a return is %i", async (isEnabled, leader) => {
    const rig = await threeReplicas({ "auto.leader.rebalance.enable": isEnabled });
    await rig.kill(1);
    await rig.join("broker", 1);
    await rig.clock.advance(6000);
    expect(rig.partition("t").leader).toBe(2);
    await rig.alterIsr("t", [1, 2, 3]);
    await rig.clock.advance(6000);
    expect(rig.partition("t").leader).toBe(leader);
  });
});

describe("internal topics", () => {
  const column = (rig: Rig, field: "leader" | "coordinator") =>
    rig
      .topic(OFFSETS_TOPIC)
      .partitions.map((partition) => partition[field])
      .toSorted();

  test("the first broker's snapshot already has both, compacted", async () => {
    const rig = await Rig.start(1);
    expect(rig.broker(1).deltas[0]?.topics.map(({ name }) => name)).toEqual([
      OFFSETS_TOPIC,
      TRANSACTIONS_TOPIC,
    ]);
    expect(rig.image.config("topics", TRANSACTIONS_TOPIC)["cleanup.policy"]).toBe("compact");
  });

  test("they gain replicas as brokers join, stay writable meanwhile, and end with leaders spread", async () => {
    const rig = await Rig.start(4);
    expect(rig.partition(OFFSETS_TOPIC)).toMatchObject({ isr: [1], minIsr: 1, removing: [] });
    for (let index = 0; index < 6; index++) await rig.alterIsr(OFFSETS_TOPIC, [1, 2, 3], { index });
    expect(rig.partition(OFFSETS_TOPIC)).toMatchObject({ adding: [], minIsr: 2 });
    expect(column(rig, "leader")).toEqual([1, 1, 2, 2, 3, 3]);
  });

  test("owners are spread, and move under a new leader epoch when a coordinator goes or restarts", async () => {
    const rig = await Rig.start(1);
    await rig.join("coordinator", 1);
    const second = await rig.join("coordinator", 2);
    expect(column(rig, "coordinator")).toEqual([1, 1, 1, 2, 2, 2]);
    second.kill();
    await rig.quiesce();
    expect(column(rig, "coordinator")).toEqual([1, 1, 1, 1, 1, 1]);

    const { leaderEpoch } = rig.partition(OFFSETS_TOPIC);
    await rig.failOver();
    expect(rig.partition(OFFSETS_TOPIC)).toMatchObject({ coordinator: 1, leaderEpoch });
    rig.member("coordinator", 1).store.expire();
    await rig.quiesce();
    expect(rig.partition(OFFSETS_TOPIC).coordinator).toBe(1);
    expect(rig.partition(OFFSETS_TOPIC).leaderEpoch).toBeGreaterThan(leaderEpoch);
  });
});
