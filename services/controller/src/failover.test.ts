import { NOBODY, SUPPORTED_FEATURES } from "@millrace/metadata";
import { CreateTopics, DeleteTopics } from "@millrace/protocol";
import { buildEnvelope, ControllerService, EnvelopeService } from "@millrace/rpc";
import { parseSettings } from "@millrace/runtime";
import { testHost } from "@millrace/runtime/testing";
import { ANY_VERSION, register } from "@millrace/zookeeper";
import { expect, test, vi } from "vitest";
import { startController } from "./start.ts";
import { Rig, SESSION_TIMEOUT_MS } from "./testing/rig.ts";

const everything = (rig: Rig) =>
  structuredClone([[...rig.image.topics].toSorted(), [...rig.image.configs("topics")].toSorted()]);

test("a failover changes no partition, though every hello is repeated from an unclean start", async () => {
  const rig = await Rig.start(0);
  for (const id of [1, 2, 3])
    await rig.join("broker", id, { report: { restartedUncleanly: true, intact: [] } });
  await rig.create(
    "t",
    [
      [1, 2, 3],
      [2, 3, 1],
    ],
    { "retention.ms": "5" },
  );
  const before = everything(rig);
  await rig.failOver();
  await rig.clock.advance(2 * SESSION_TIMEOUT_MS);
  expect(rig.image.position.controllerEpoch).toBe(2);
  expect(everything(rig)).toEqual(before);
});

test("a standby is listed, and takes over as soon as the active one's port refuses", async () => {
  const rig = await Rig.start(1);
  await rig.addController(2);
  expect([...rig.image.members("controller").keys()]).toEqual([1, 2]);
  expect(rig.controller(2).service.notReady()).toBeUndefined();
  rig.controller(1).kill();
  await rig.quiesce();
  expect(rig.image).toMatchObject({ controllerId: 2, position: { controllerEpoch: 2 } });
});

test("after a failover a member stays in the ISR, is not elected before its hello, and is fenced if none comes", async () => {
  const rig = await Rig.start(3);
  await rig.create("t", [[1, 2, 3]]);
  await rig.addController(2);
  rig.network.cut(rig.broker(2).hostName, rig.controller(2).hostName);
  rig.controller(1).kill();
  await rig.clock.advance(1500);
  await rig.kill(1);
  expect(rig.image.members("broker").has(2)).toBe(true);
  expect(rig.partition("t")).toMatchObject({ leader: 3, isr: [2, 3] });
  await rig.clock.advance(SESSION_TIMEOUT_MS);
  expect(rig.image.members("broker").has(2)).toBe(false);
  expect(rig.partition("t").isr).toEqual([3]);
});

test("brokers that all went while no controller was active all stay eligible", async () => {
  const rig = await Rig.start(3);
  await rig.create("t", [[1, 2, 3]]);
  rig.controller(1).kill();
  await rig.kill(1, 2, 3);
  await rig.clock.advance(SESSION_TIMEOUT_MS + 100);
  await rig.failOver();
  expect(rig.partition("t")).toMatchObject({ leader: NOBODY, isr: [], eligible: [1, 2, 3] });
});

test("a controller whose epoch has passed stores nothing, publishes nothing, and competes again", async () => {
  const rig = await Rig.start(1);
  await rig.withSession((session) => session.set("/controller_epoch", "7", ANY_VERSION));
  await expect(rig.tryCreate({ name: "t" })).rejects.toMatchObject({ failure: "unavailable" });
  expect(await rig.znode("/brokers/topics/t")).toBeUndefined();
  await rig.quiesce();
  expect(rig.broker(1).deltas.flatMap(({ topics }) => topics.map(({ name }) => name))).not.toContain("t");
  expect(rig.image.position.controllerEpoch).toBe(8);
});

test("a controller whose epoch has passed does not even answer what needs no write", async () => {
  const rig = await Rig.start(1);
  await rig.create("t", [[1]]);
  await rig.withSession((session) => session.set("/controller_epoch", "7", ANY_VERSION));
  await expect(rig.alterIsr("t", [1], { partitionEpoch: 9 })).rejects.toMatchObject({
    failure: "unavailable",
  });
});

test.each([
  ["its session expires", (rig: Rig) => rig.controller(1).store.expire()],
  [
    "an operator removes /controller",
    (rig: Rig) => rig.withSession((session) => session.remove("/controller", ANY_VERSION)),
  ],
])("a controller is elected again after %s", async (_, depose) => {
  const rig = await Rig.start(1);
  await depose(rig);
  await rig.quiesce();
  expect(await rig.tryCreate({ name: "t" })).toBe(0);
  expect(rig.image.position.controllerEpoch).toBe(2);
});

test.each(["loseNextReply", "loseNextRequest"] as const)(
  "a write is applied once, in the same controller epoch, after %s",
  async (fault) => {
    const rig = await Rig.start(1);
    rig.controller(1).store[fault]();
    await rig.create("t", [[1]]);
    await rig.create("u", [[1]]);
    expect(rig.image.position.controllerEpoch).toBe(1);
    expect(await rig.znode("/brokers/topics/t/partitions/0/state")).toMatchObject({ leader: 1, isr: [1] });
  },
);

test("nothing is published while it cannot be stored", async () => {
  const rig = await Rig.start(2);
  await rig.create("t", [[1, 2]]);
  const { store } = rig.controller(1);
  store.cutOff();
  await rig.kill(1);
  await rig.clock.advance(2000);
  expect(rig.partition("t").leader).toBe(1);
  store.heal();
  await rig.quiesce();
  expect(rig.partition("t").leader).toBe(2);
});

test("producer ids are never given out twice, across a failover", async () => {
  const rig = await Rig.start(0);
  const first = await rig.call(ControllerService.allocateProducerIds, {});
  await rig.failOver();
  const second = await rig.call(ControllerService.allocateProducerIds, {});
  expect(first.count).toBeGreaterThan(0);
  expect(second.firstId).toBe(first.firstId + first.count);
});

test("the next controller finishes a topic that was half created, and one that was half deleted", async () => {
  const rig = await Rig.start(2);
  await rig.create("half-made", [
    [1, 2],
    [2, 1],
  ]);
  await rig.create("half-gone", [[1]], { "retention.ms": "5" });
  await rig.withSession(async (session) => {
    await session.remove("/brokers/topics/half-made/partitions/1/state", ANY_VERSION);
    await session.create(`/millrace_controller/deleted_topics/1.${rig.replicaSet("half-gone").topicId}`, "");
    await session.create("/config/topics/never-made", '{"version":1,"config":{"retention.ms":"5"}}');
  });
  await rig.failOver();
  expect(rig.partition("half-made", 1)).toMatchObject({ replicas: [2, 1], isr: [2, 1] });
  expect(rig.partition("half-made", 1).leader).not.toBe(NOBODY);
  expect(rig.image.topics.has("half-gone")).toBe(false);
  for (const path of ["/brokers/topics/half-gone", "/config/topics/half-gone", "/config/topics/never-made"]) {
    expect(await rig.znode(path)).toBeUndefined();
  }
});

test("a topic deleted and created again in one batch is stored as the new one", async () => {
  const rig = await Rig.start(1);
  await rig.create("t", [[1], [1]], { "retention.ms": "5" });
  const { link } = rig.member("gateway", 1);
  const envelopes = [
    buildEnvelope(rig.clock, {
      api: DeleteTopics,
      version: 6,
      request: { topics: [{ name: "t" }] },
      timeoutMs: 5000,
    }),
    buildEnvelope(rig.clock, {
      api: CreateTopics,
      version: 7,
      request: { topics: [{ name: "t", numPartitions: 1, replicationFactor: 1 }] },
      timeoutMs: 5000,
    }),
  ];
  rig.controller(1).store.delayMs = () => 5;
  const busy = link.callController(ControllerService.allocateProducerIds, {}, 5000);
  await rig.clock.advance(1);
  await rig.clock.run(
    Promise.all([busy, ...envelopes.map((each) => link.callController(EnvelopeService.forward, each, 5000))]),
  );
  expect(rig.broker(1).deltas.at(-1)).toMatchObject({
    deletedTopicIds: [expect.any(String)],
    topics: [{ name: "t" }],
  });
  const before = everything(rig);
  await rig.failOver();
  expect(everything(rig)).toEqual(before);
  expect(rig.image.config("topics", "t")).toEqual({});
});

test("10,000 partitions are created, failed over and loaded, though no multi may reach 1 MiB", async () => {
  const rig = await Rig.start(3);
  expect(await rig.tryCreate({ name: "wide", numPartitions: 10_000 })).toBe(0);
  await rig.kill(1);
  await rig.failOver();
  const { partitions } = rig.topic("wide");
  expect(partitions.every(({ isr }) => isr.length === 2)).toBe(true);
  expect(Math.abs(partitions.filter(({ leader }) => leader === 2).length - 5000)).toBeLessThanOrEqual(2);
});

test("a member that stops applying deltas delays a reply only so long, and is dropped when far behind", async () => {
  const rig = await Rig.start(1);
  const session = await rig.clock.run(rig.store.connect());
  const member = {
    role: "gateway",
    id: 2,
    rpcAddress: "frozen:1",
    rack: "",
    endpoints: [],
    defaults: {},
  } as const;
  await rig.clock.run(register(session, member));
  const epoch = (await rig.clock.run(session.exists("/gateways/ids/2")))?.czxid ?? -1;
  const onEnd = vi.fn();
  const channel = rig.broker(1).transport.connect(rig.controller(1).service.rpcAddress);
  const stream = channel.open(ControllerService.watch, {
    onMessage() {},
    onEnd,
  });
  const noReplicas = {
    intact: [],
    damaged: [],
    offline: [],
    logDirs: [],
    truncated: [],
    vanished: [],
    entityTypes: [],
  };
  stream.send({
    hello: { ...member, epoch, restartedUncleanly: false, features: SUPPORTED_FEATURES, ...noReplicas },
    applied: null,
  });
  await rig.quiesce();

  const startMs = rig.clock.monotonicMs();
  await rig.create("t", [[1]]);
  expect(rig.clock.monotonicMs() - startMs).toBeGreaterThanOrEqual(2000);
  expect(rig.clock.monotonicMs() - startMs).toBeLessThan(2100);
  expect(onEnd).not.toHaveBeenCalled();
  for (let count = 0; count < 2000; count++) await rig.alterIsr("t", [1]);
  expect(onEnd).toHaveBeenCalled();
  expect(rig.broker(1).deltas.filter(({ isSnapshot }) => isSnapshot)).toHaveLength(1);
});

test("a znode in a newer format stops the controller with a message that names it", async () => {
  const rig = await Rig.start(1);
  await rig.create("t", [[1]]);
  await rig.clock.run(rig.controller(1).service.stop());
  await rig.withSession((session) => session.set("/brokers/topics/t", '{"version":4}', ANY_VERSION));
  const faults: unknown[] = [];
  const host = testHost({ clock: rig.clock, fatal: (error) => faults.push(error) });
  await rig.clock.run(
    startController({
      host,
      settings: parseSettings(),
      store: rig.store,
      transport: rig.network.attach(host),
    }),
  );
  await rig.quiesce();
  expect(String(faults)).toMatch(/\/brokers\/topics\/t has format version 4/);
});

test("stopping leaves no timer and no ephemeral node", async () => {
  const rig = new Rig();
  await rig.addController(1);
  await rig.addController(2);
  for (const { service } of [...rig.controllers.values()].reverse()) await rig.clock.run(service.stop());
  await rig.clock.advance();
  expect(rig.clock.pendingTimers).toBe(0);
  expect(await rig.znode("/controller")).toBeUndefined();
});
