import { DeleteTopics, ErrorCode, ListOffsets } from "@millrace/protocol";
import { describe, expect, it } from "vitest";
import { inScenario, PARTITION, SEGMENT } from "./scenario.ts";

const QUICK_ISR = { "replica.lag.time.max.ms": 1000 };

describe("truncation by leader epoch", () => {
  it(
    "a follower drops records that the new leader never had, even when its log is the shorter",
    inScenario({}, async (scenario) => {
      await scenario.write("a");
      const heal = scenario.cut(1, 2, 3);
      expect(await scenario.send("only on 1", 1)).toBe(ErrorCode.NONE);
      scenario.cluster.broker(1).kill();
      await scenario.write("b", "c", "d");
      heal();
      scenario.cluster.broker(1).start();
      expect(await scenario.distinctCopies()).toBe(1);
      expect(await scenario.read()).toEqual(["a", "b", "c", "d"]);
    }),
  );

  it(
    "a follower keeps acknowledged records that are above its own high watermark",
    inScenario({}, async (scenario) => {
      await scenario.write("a");
      scenario.cut(1, 2, 3);
      expect([2, 3].map((id) => scenario.log(id).highWatermark)).toEqual([0, 0]);
      scenario.cut(2, 3);
      scenario.cluster.broker(1).kill();
      await scenario.until(() => scenario.state.leader === 2);
      await scenario.world.sleep(500);
      scenario.cluster.broker(2).kill();
      await scenario.until(() => scenario.state.leader === 3);
      expect(scenario.log(3).endOffset).toBe(1);
    }),
  );
});

describe("acknowledgement", () => {
  it(
    "losing leadership fails a waiting write",
    inScenario({}, async (scenario) => {
      await scenario.write("a");
      scenario.cut(1, 2, 3);
      const waiting = scenario.send("never copied");
      await scenario.until(() => scenario.log(1).endOffset === 2);
      scenario.cluster.broker(1).store.expire();
      expect(await waiting).toBe(ErrorCode.NOT_LEADER_OR_FOLLOWER);
    }),
  );

  it(
    "a leader that cannot reach the controller cannot drop its followers and acknowledge alone",
    // With the usual session it would be deposed before it had the time to try.
    inScenario(
      {
        settings: { ...QUICK_ISR, "broker.session.timeout.ms": 60_000 },
        configs: { "min.insync.replicas": "1" },
      },
      async (scenario) => {
        await scenario.write("a");
        scenario.cut(1, 2, 3);
        scenario.world.network.cut("broker-1", "controller-1");
        expect(await scenario.send("b")).toBe(ErrorCode.REQUEST_TIMED_OUT);
        expect(scenario.log(1).highWatermark).toBe(1);
      },
    ),
  );

  it(
    "with flush.messages=1, what was acknowledged survives a power cut of every broker",
    inScenario({ configs: { "flush.messages": "1" } }, async (scenario) => {
      const written = [];
      for (let round = 0; round < 8; round++) {
        written.push(`record ${round}`);
        await scenario.write(written.at(-1));
        for (const broker of scenario.cluster.brokers) {
          broker.kill();
          broker.disk.crash(scenario.world.random);
          broker.start();
        }
        await scenario.cluster.converge();
      }
      expect(await scenario.read()).toEqual(written);
    }),
  );

  it(
    "healthy partitions keep serving while the controller and the store are down",
    inScenario({}, async (scenario) => {
      scenario.cluster.controllers[0].kill();
      for (const machine of scenario.cluster.machines) machine.cutFromStore();
      await scenario.world.sleep(60_000);
      expect(await scenario.send("a")).toBe(ErrorCode.NONE);
      expect(await scenario.read()).toEqual(["a"]);
    }),
  );
});

describe("the ISR", () => {
  it(
    "loses a follower that trails, and takes it back once it has caught up",
    inScenario({ settings: QUICK_ISR }, async (scenario) => {
      const heal = scenario.cut(1, 3);
      expect(await scenario.send("a")).toBe(ErrorCode.NONE);
      expect(scenario.state.isr).toEqual([1, 2]);
      heal();
      expect(await scenario.distinctCopies()).toBe(1);
    }),
  );

  it(
    "below its minimum refuses acks=all and shows nothing new, so the replica that left can still lead",
    inScenario({ settings: QUICK_ISR }, async (scenario) => {
      const { cluster } = scenario;
      await scenario.write("a");
      cluster.broker(3).kill();
      await scenario.write("b");
      const heal = scenario.cut(1, 2);
      expect(await scenario.send("unknown")).toBe(ErrorCode.NOT_ENOUGH_REPLICAS_AFTER_APPEND);
      expect(await scenario.send("refused")).toBe(ErrorCode.NOT_ENOUGH_REPLICAS);
      expect(await scenario.send("unseen", 1)).toBe(ErrorCode.NONE);
      expect(await scenario.read()).toEqual(["a", "b"]);

      cluster.broker(1).kill();
      cluster.broker(1).disk.wipe();
      await scenario.until(() => scenario.state.leader === 2);
      await scenario.world.sleep(100);
      heal();
      for (const id of [1, 3]) cluster.broker(id).start();
      expect(await scenario.distinctCopies()).toBe(1);
      expect(await scenario.read()).toEqual(["a", "b"]);
    }),
  );

  it(
    "after every replica crashed, waits for them and takes the most complete log",
    inScenario({}, async (scenario) => {
      const { cluster } = scenario;
      await scenario.write("a", "b", "c");
      for (const broker of cluster.brokers.toReversed()) {
        broker.kill();
        await scenario.world.sleep(500);
      }
      cluster.broker(1).disk.truncateFile(SEGMENT, 100);
      cluster.broker(1).start();
      await scenario.world.sleep(20_000);
      expect(scenario.state.leader).toBe(-1);
      for (const broker of cluster.brokers) broker.start();
      expect(await scenario.distinctCopies()).toBe(1);
      expect(await scenario.read()).toEqual(["a", "b", "c"]);
    }),
  );
});

it(
  "a new leader gives no latest offset until its high watermark has reached its epoch's start",
  inScenario({}, async (scenario) => {
    const partitions = [{ partitionIndex: 0, timestamp: -1 }];
    const latest = async () =>
      (await scenario.client.send(ListOffsets, 6, { replicaId: -1, topics: [{ name: "t", partitions }] }, 2))
        .topics[0].partitions[0];
    await scenario.write("a");
    scenario.cut(1, 2, 3);
    const heal = scenario.cut(3, 2);
    scenario.cluster.broker(1).kill();
    await scenario.until(() => scenario.state.leader === 2);
    await scenario.world.sleep(100);
    expect(await latest()).toMatchObject({ errorCode: ErrorCode.OFFSET_NOT_AVAILABLE });
    heal();
    await scenario.until(() => scenario.log(2).highWatermark === 1);
    expect(await latest()).toMatchObject({ errorCode: ErrorCode.NONE, offset: 1 });
  }),
);

describe("deleting data", () => {
  it(
    "happens on the controller's order, which also reaches a broker that was down",
    inScenario({}, async (scenario) => {
      const { cluster } = scenario;
      await scenario.write("a");
      await cluster.broker(3).stop();
      await scenario.client.send(DeleteTopics, 4, { topicNames: [PARTITION.topic], timeoutMs: 2000 }, 1);
      await scenario.until(() => !cluster.broker(1).disk.paths().includes(SEGMENT));
      expect(cluster.broker(3).disk.paths()).toContain(SEGMENT);
      cluster.broker(3).start();
      await scenario.until(() => !cluster.broker(3).disk.paths().includes(SEGMENT));
    }),
  );

  it(
    "does not happen because a topic's metadata went missing",
    inScenario({}, async (scenario) => {
      const { cluster, world } = scenario;
      await scenario.write("a");
      cluster.controllers[0].kill();
      const session = await world.store.connect();
      const removeTree = async (path) => {
        for (const child of await session.children(path)) await removeTree(`${path}/${child}`);
        await session.remove(path, -1);
      };
      await removeTree("/brokers/topics/t");
      await cluster.broker(3).stop();
      for (const machine of cluster.machines) machine.start();
      await scenario.until(() => !cluster.image.topics.has("t"));
      await cluster.converge();
      await world.sleep(600_000);
      for (const { disk } of cluster.brokers) expect(disk.contents(SEGMENT).length).toBeGreaterThan(0);
    }),
  );
});
