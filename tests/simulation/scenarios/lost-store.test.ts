import { readSources } from "@millrace/broker";
import {
  AlterPartitionReassignments,
  CreatePartitions,
  DeleteTopics,
  ErrorCode,
  InitProducerId,
} from "@millrace/protocol";
import { checkStore, recoverStore, reportStaleStore } from "@millrace/zookeeper";
import { expect, it } from "vitest";
import { retryUntilDefinite } from "../workloads/retry.ts";
import type { Cluster } from "../world/cluster.ts";
import { StoreOperator } from "../world/store-operator.ts";
import { inScenario, PARTITION, SEGMENT } from "./scenario.ts";

const COPY = "/data/metadata-copy";
const SOLE = { replicas: [1] };

async function problemOf({ world }: Cluster): Promise<string | undefined> {
  const session = await world.store.connect();
  const { problem } = await checkStore(session, { role: "gateway", id: 1 }, undefined, () => {});
  await session.close();
  return problem;
}

const killAll = ({ machines }: Cluster): void => {
  for (const machine of machines) machine.kill();
};

async function moveTo(scenario, replicas: number[]): Promise<void> {
  const topics = [{ name: PARTITION.topic, partitions: [{ partitionIndex: 0, replicas }] }];
  await scenario.client.send(AlterPartitionReassignments, 0, { timeoutMs: 2000, topics });
  await scenario.until(() => String(scenario.state.replicas) === String(replicas));
  await scenario.cluster.converge();
}

/** Returns the way to make the copies that old again. */
async function holdCopies({ brokers, world }: Cluster): Promise<() => void> {
  await world.sleep(2000);
  const copies = brokers.map(({ disk }) => disk.contents(COPY));
  return () => {
    for (const [index, { disk }] of brokers.entries())
      disk.mount().open(COPY, "replace").write(copies[index], 0);
  };
}

async function producerId(scenario): Promise<number> {
  const request = { transactionalId: null, transactionTimeoutMs: 1000 };
  const reply = await retryUntilDefinite(
    scenario.client,
    async () =>
      (await scenario.client.send(InitProducerId, 2, request, 1)) ?? {
        errorCode: ErrorCode.REQUEST_TIMED_OUT,
      },
  );
  expect(reply.errorCode).toBe(ErrorCode.NONE);
  return reply.producerId;
}

it.each(["running", "killed"])(
  "a store from before a sole replica moved deletes nothing when the services were %s, and is recovered",
  (how) =>
    inScenario(SOLE, async (scenario) => {
      const { cluster, world } = scenario;
      const operator = new StoreOperator(cluster);
      await scenario.write("a");
      const backup = world.store.snapshot();
      await moveTo(scenario, [2]);
      await scenario.write("b");
      if (how === "killed") killAll(cluster);
      operator.replaceStore(backup);
      for (const machine of cluster.machines) machine.start();
      await world.sleep(30_000);

      expect(cluster.broker(2).disk.paths()).toContain(SEGMENT);
      expect(cluster.broker(1).disk.paths()).not.toContain(SEGMENT);
      expect(await problemOf(cluster)).toMatch(/behind what broker 1, broker 2, broker 3.*millrace recover/);
      const before = world.store.snapshot().nodes;
      await world.sleep(30_000);
      expect(await operator.recover(cluster.broker(1), { mode: "dry-run" })).toMatchObject({
        awaited: [2, 3],
      });
      expect(world.store.snapshot().nodes).toEqual(before);

      await operator.recover(cluster.broker(1));
      await world.sleep(1000);
      await cluster.converge();
      await scenario.write("c");
      expect(await scenario.read()).toEqual(["a", "b", "c"]);
      expect(scenario.state.replicas).toEqual([2]);
      for (const broker of cluster.brokers)
        expect(await operator.recover(broker)).toEqual({ kind: "not-needed" });
    })(),
);

it(
  "brokers serve on from an empty store, in which no controller founds a new cluster",
  inScenario({}, async (scenario) => {
    const { cluster, world } = scenario;
    new StoreOperator(cluster).replaceStore();
    await world.sleep(1000);
    cluster.controllers[0].kill();
    cluster.controllers[0].start();
    await world.sleep(30_000);
    expect(await problemOf(cluster)).toContain("ZooKeeper is empty");
    await scenario.write("a");
    expect(await scenario.read()).toEqual(["a"]);
  }),
);

it(
  "copies that are older than a move, a new topic and a new partition lose none of them",
  inScenario(SOLE, async (scenario) => {
    const { cluster, client } = scenario;
    await scenario.write("a");
    const age = await holdCopies(cluster);
    await moveTo(scenario, [3]);
    await scenario.write("b");
    await client.createTopic("later", [[2, 1]]);
    const topics = [{ name: "t", count: 2, assignments: [{ brokerIds: [2] }] }];
    await client.send(CreatePartitions, 2, { topics, timeoutMs: 2000 });
    await cluster.converge();
    const { leaderEpoch } = scenario.state;
    const laterId = cluster.image.topics.get("later").id;
    killAll(cluster);
    age();
    const operator = new StoreOperator(cluster);
    operator.replaceStore();

    expect(await operator.recover(cluster.broker(1))).toMatchObject({ awaited: [2, 3] });
    expect(await operator.recover(cluster.broker(1))).toMatchObject({ awaited: [2, 3] });
    expect(await operator.recover(cluster.broker(3))).toMatchObject({ awaited: [2] });
    expect(await operator.recover(cluster.broker(2))).toMatchObject({ awaited: [], adopted: ["later"] });
    await cluster.start();
    expect(await scenario.read()).toEqual(["a", "b"]);
    expect(scenario.state.replicas).toEqual([3]);
    expect(scenario.state.leaderEpoch).toBeGreaterThan(leaderEpoch);
    expect(cluster.image.partition("t", 1).replicas).toEqual([2]);
    expect(cluster.image.topics.get("later")).toMatchObject({
      id: laterId,
      partitions: [{ replicas: [1, 2] }],
    });
    expect(cluster.image.config("topics", "later")).toMatchObject({ "retention.ms": "-1" });
  }),
);

it(
  "a replica that a copy still shows in sync does not lead in topicPartition of a longer log",
  inScenario({}, async (scenario) => {
    const { cluster } = scenario;
    await scenario.write("a");
    const age = await holdCopies(cluster);
    await cluster.broker(1).stop();
    await scenario.write("b", "c");
    killAll(cluster);
    age();
    const operator = new StoreOperator(cluster);
    operator.replaceStore();
    await operator.recoverFromEach(cluster.brokers, 3);
    for (const machine of [...cluster.controllers, ...cluster.coordinators, cluster.broker(1)])
      machine.start();
    await scenario.world.sleep(30_000);
    expect(scenario.state.leader).toBe(-1);
    await cluster.start();
    expect(await scenario.read()).toEqual(["a", "b", "c"]);
    expect(await scenario.distinctCopies()).toBe(1);
  }),
);

it(
  "no controller epoch, broker epoch, leader epoch or producer id is used again, over three losses",
  inScenario({}, async (scenario) => {
    const { cluster } = scenario;
    const operator = new StoreOperator(cluster);
    const counters = async (): Promise<number[]> => [
      cluster.image.position.controllerEpoch,
      cluster.image.members("broker").get(1).epoch,
      scenario.state.leaderEpoch,
      await producerId(scenario),
    ];
    for (let loss = 0; loss < 3; loss++) {
      const age = await holdCopies(cluster);
      for (let restart = 0; restart < 3; restart++) {
        killAll(cluster);
        await cluster.start();
      }
      const before = await counters();
      killAll(cluster);
      age();
      operator.replaceStore();
      await operator.recover(cluster.broker(2));
      await cluster.start();
      for (const [index, after] of (await counters()).entries()) expect(after).toBeGreaterThan(before[index]);
    }
  }),
);

it(
  "a topic that was deleted stays deleted, though a broker that missed that gives its folder first",
  inScenario({}, async (scenario) => {
    const { cluster, client, world } = scenario;
    await scenario.write("a");
    await cluster.broker(3).stop();
    await client.send(DeleteTopics, 5, { topicNames: ["t"], timeoutMs: 2000 }, 1);
    await world.sleep(2000);
    killAll(cluster);
    const operator = new StoreOperator(cluster);
    operator.replaceStore();
    await operator.recover(cluster.broker(3));
    await cluster.start();
    expect(cluster.image.topics.has("t")).toBe(false);
  }),
);

it(
  "a recovery waits for a broker until it is given up, and that broker can still come back",
  inScenario({}, async (scenario) => {
    const { cluster, world } = scenario;
    await scenario.write("a");
    await world.sleep(2000);
    cluster.broker(3).kill();
    const operator = new StoreOperator(cluster);
    operator.replaceStore();
    await operator.recover(cluster.broker(1));
    await world.sleep(30_000);
    expect(await problemOf(cluster)).toContain("waits for broker 3");
    expect(await operator.recover(cluster.broker(1), { without: [3] })).toMatchObject({ awaited: [] });
    await scenario.until(() => String(scenario.state.isr.toSorted()) === "1,2");
    await scenario.write("b");
    cluster.broker(3).start();
    expect(await scenario.distinctCopies()).toBe(1);
    expect(await scenario.read()).toEqual(["a", "b"]);
  }),
);

it(
  "a partition whose only log was lost with the store stays offline",
  inScenario(SOLE, async (scenario) => {
    const { cluster, world } = scenario;
    await scenario.write("a");
    await world.sleep(2000);
    killAll(cluster);
    cluster.broker(1).disk.wipe();
    const operator = new StoreOperator(cluster);
    operator.replaceStore();
    await operator.recover(cluster.broker(2));
    for (const machine of cluster.machines) machine.start();
    await world.sleep(30_000);
    expect(scenario.state).toMatchObject({ leader: -1, missing: [{ brokerId: 1, cause: "absent" }] });
    expect(await scenario.electUncleanly()).toBe(ErrorCode.NONE);
  }),
);

it(
  "a cluster that a controller founded in the empty store is replaced, and one in use is not",
  inScenario({}, async (scenario) => {
    const { cluster, world } = scenario;
    await scenario.write("a");
    await world.sleep(2000);
    killAll(cluster);
    const operator = new StoreOperator(cluster);
    operator.replaceStore();
    for (const machine of [...cluster.controllers, ...cluster.coordinators]) machine.start();
    await world.sleep(5000);
    const session = await world.store.connect();
    await session.create("/brokers/topics/theirs", "");
    await expect(operator.recover(cluster.broker(1))).rejects.toThrow("topics such as theirs");
    await session.remove("/brokers/topics/theirs", -1);
    await operator.recover(cluster.broker(1));
    await cluster.start();
    expect(await scenario.read()).toEqual(["a"]);
  }),
);

it(
  "a recovery that is cut short at any moment is finished by running it again",
  inScenario({}, async (scenario) => {
    const { cluster, world } = scenario;
    await scenario.write("a");
    for (let afterMs = 5, isCut = true; isCut; afterMs += 11) {
      killAll(cluster);
      const operator = new StoreOperator(cluster);
      operator.replaceStore();
      await operator.recoverFromEach(cluster.brokers, 2);
      const timer = world.clock.after(afterMs, () => operator.client.expire());
      isCut = await operator.recover(cluster.broker(3)).then(
        () => false,
        () => true,
      );
      timer.cancel();
      await operator.recover(cluster.broker(3));
      expect(await problemOf(cluster)).toBeUndefined();
      await cluster.start();
      expect(await scenario.read()).toEqual(["a"]);
    }
  }),
);

it(
  "a recovery waits for a running broker that no copy knows",
  inScenario(SOLE, async (scenario) => {
    const { cluster, world } = scenario;
    await world.sleep(2000);
    const operator = new StoreOperator(cluster);
    operator.replaceStore();
    await world.sleep(5000);
    const session = await world.store.connect();
    const seen = { clusterId: cluster.image.clusterId, position: cluster.image.position };
    await reportStaleStore(session, { role: "broker", id: 4, ...seen });
    expect(await operator.recover(cluster.broker(1), { mode: "dry-run" })).toMatchObject({
      awaited: [2, 3, 4],
    });
  }),
);

it(
  "brokers that no copy named get their replicas back from a second recovery",
  inScenario({}, async (scenario) => {
    const { cluster, world } = scenario;
    await scenario.write("a");
    killAll(cluster);
    const operator = new StoreOperator(cluster);
    operator.replaceStore();
    // Broker 1's copy is from before the topic, and before the other brokers joined.
    const { sources, clusterId } = readSources(cluster.broker(1).disk.mount(), ["/data"], () => {});
    const aged = sources.map((source) => {
      const position = { ...source.position, sequence: 0 };
      return { ...source, position, copy: { ...source.copy, position, brokerIds: [1], topics: [] } };
    });
    const session = await operator.client.connect();
    const first = recoverStore(session, { clusterId, sources: aged, mode: "run" });
    expect(await first).toMatchObject({ awaited: [], adopted: expect.arrayContaining(["t"]) });
    await session.close();

    for (const machine of cluster.machines) machine.start();
    await world.sleep(10_000);
    await operator.recover(cluster.broker(2));
    await world.sleep(1000);
    await cluster.converge();
    await scenario.write("b");
    expect(scenario.state).toMatchObject({ replicas: [1, 2, 3], removing: [] });
    expect(await scenario.read()).toEqual(["a", "b"]);
  }),
);
