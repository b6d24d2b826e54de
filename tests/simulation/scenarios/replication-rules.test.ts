import { DeleteTopics, ErrorCode, ListOffsets } from "@millrace/protocol";
import { describe, expect, it } from "vitest";
import { onStage, PLACE, SEGMENT } from "./stage.ts";

const QUICK_ISR = { "replica.lag.time.max.ms": 1000 };

describe("truncation by leader epoch", () => {
  it(
    "a follower drops records that the new leader never had, even when its log is the shorter",
    onStage({}, async (stage) => {
      await stage.write("a");
      const heal = stage.cut(1, 2, 3);
      expect(await stage.send("only on 1", 1)).toBe(ErrorCode.NONE);
      stage.cluster.broker(1).kill();
      await stage.write("b", "c", "d");
      heal();
      stage.cluster.broker(1).start();
      expect(await stage.distinctCopies()).toBe(1);
      expect(await stage.read()).toEqual(["a", "b", "c", "d"]);
    }),
  );

  it(
    "a follower keeps acknowledged records that are above its own high watermark",
    onStage({}, async (stage) => {
      await stage.write("a");
      stage.cut(1, 2, 3);
      expect([2, 3].map((id) => stage.log(id).highWatermark)).toEqual([0, 0]);
      stage.cut(2, 3);
      stage.cluster.broker(1).kill();
      await stage.until(() => stage.state.leader === 2);
      await stage.world.sleep(500);
      stage.cluster.broker(2).kill();
      await stage.until(() => stage.state.leader === 3);
      expect(stage.log(3).endOffset).toBe(1);
    }),
  );
});

describe("acknowledgement", () => {
  it(
    "losing leadership fails a waiting write",
    onStage({}, async (stage) => {
      await stage.write("a");
      stage.cut(1, 2, 3);
      const waiting = stage.send("never copied");
      await stage.until(() => stage.log(1).endOffset === 2);
      stage.cluster.broker(1).store.expire();
      expect(await waiting).toBe(ErrorCode.NOT_LEADER_OR_FOLLOWER);
    }),
  );

  it(
    "a leader that cannot reach the controller cannot drop its followers and acknowledge alone",
    onStage({ settings: QUICK_ISR, configs: { "min.insync.replicas": "1" } }, async (stage) => {
      await stage.write("a");
      stage.cut(1, 2, 3);
      stage.world.network.cut("broker-1", "controller-1");
      expect(await stage.send("b")).toBe(ErrorCode.REQUEST_TIMED_OUT);
      expect(stage.log(1).highWatermark).toBe(1);
    }),
  );

  it(
    "with flush.messages=1, what was acknowledged survives a power cut of every broker",
    onStage({ configs: { "flush.messages": "1" } }, async (stage) => {
      const written = [];
      for (let round = 0; round < 8; round++) {
        written.push(`record ${round}`);
        await stage.write(written.at(-1));
        for (const broker of stage.cluster.brokers) {
          broker.kill();
          broker.disk.crash(stage.world.dice);
          broker.start();
        }
        await stage.cluster.converge();
      }
      expect(await stage.read()).toEqual(written);
    }),
  );

  it(
    "healthy partitions keep serving while the controller and the store are down",
    onStage({}, async (stage) => {
      stage.cluster.controllers[0].kill();
      for (const machine of stage.cluster.machines) machine.cutFromStore();
      await stage.world.sleep(60_000);
      expect(await stage.send("a")).toBe(ErrorCode.NONE);
      expect(await stage.read()).toEqual(["a"]);
    }),
  );
});

describe("the ISR", () => {
  it(
    "loses a follower that trails, and takes it back once it has caught up",
    onStage({ settings: QUICK_ISR }, async (stage) => {
      const heal = stage.cut(1, 3);
      expect(await stage.send("a")).toBe(ErrorCode.NONE);
      expect(stage.state.isr).toEqual([1, 2]);
      heal();
      expect(await stage.distinctCopies()).toBe(1);
    }),
  );

  it(
    "below its minimum refuses acks=all and shows nothing new, so the replica that left can still lead",
    onStage({ settings: QUICK_ISR }, async (stage) => {
      const { cluster } = stage;
      await stage.write("a");
      cluster.broker(3).kill();
      await stage.write("b");
      const heal = stage.cut(1, 2);
      expect(await stage.send("unknown")).toBe(ErrorCode.NOT_ENOUGH_REPLICAS_AFTER_APPEND);
      expect(await stage.send("refused")).toBe(ErrorCode.NOT_ENOUGH_REPLICAS);
      expect(await stage.send("unseen", 1)).toBe(ErrorCode.NONE);
      expect(await stage.read()).toEqual(["a", "b"]);

      cluster.broker(1).kill();
      cluster.broker(1).disk.wipe();
      await stage.until(() => stage.state.leader === 2);
      await stage.world.sleep(100);
      heal();
      for (const id of [1, 3]) cluster.broker(id).start();
      expect(await stage.distinctCopies()).toBe(1);
      expect(await stage.read()).toEqual(["a", "b"]);
    }),
  );

  it(
    "after every replica crashed, waits for them and takes the most complete log",
    onStage({}, async (stage) => {
      const { cluster } = stage;
      await stage.write("a", "b", "c");
      for (const broker of cluster.brokers.toReversed()) {
        broker.kill();
        await stage.world.sleep(500);
      }
      cluster.broker(1).disk.truncateFile(SEGMENT, 100);
      cluster.broker(1).start();
      await stage.world.sleep(20_000);
      expect(stage.state.leader).toBe(-1);
      for (const broker of cluster.brokers) broker.start();
      expect(await stage.distinctCopies()).toBe(1);
      expect(await stage.read()).toEqual(["a", "b", "c"]);
    }),
  );
});

it(
  "a new leader gives no latest offset until its high watermark has reached its epoch's start",
  onStage({}, async (stage) => {
    const partitions = [{ partitionIndex: 0, timestamp: -1 }];
    const latest = async () =>
      (await stage.client.send(ListOffsets, 6, { replicaId: -1, topics: [{ name: "t", partitions }] }, 2))
        .topics[0].partitions[0];
    await stage.write("a");
    stage.cut(1, 2, 3);
    const heal = stage.cut(3, 2);
    stage.cluster.broker(1).kill();
    await stage.until(() => stage.state.leader === 2);
    await stage.world.sleep(100);
    expect(await latest()).toMatchObject({ errorCode: ErrorCode.OFFSET_NOT_AVAILABLE });
    heal();
    await stage.until(() => stage.log(2).highWatermark === 1);
    expect(await latest()).toMatchObject({ errorCode: ErrorCode.NONE, offset: 1 });
  }),
);

describe("deleting data", () => {
  it(
    "happens on the controller's order, which also reaches a broker that was down",
    onStage({}, async (stage) => {
      const { cluster } = stage;
      await stage.write("a");
      await cluster.broker(3).stop();
      await stage.client.send(DeleteTopics, 4, { topicNames: [PLACE.topic], timeoutMs: 2000 }, 1);
      await stage.until(() => !cluster.broker(1).disk.paths().includes(SEGMENT));
      expect(cluster.broker(3).disk.paths()).toContain(SEGMENT);
      cluster.broker(3).start();
      await stage.until(() => !cluster.broker(3).disk.paths().includes(SEGMENT));
    }),
  );

  it(
    "does not happen because a topic's metadata went missing",
    onStage({}, async (stage) => {
      const { cluster, world } = stage;
      await stage.write("a");
      cluster.controllers[0].kill();
      const session = await world.store.connect();
      const removeTree = async (path) => {
        for (const child of await session.children(path)) await removeTree(`${path}/${child}`);
        await session.remove(path, -1);
      };
      await removeTree("/brokers/topics/t");
      await cluster.broker(3).stop();
      for (const machine of cluster.machines) machine.start();
      await stage.until(() => !cluster.image.topics.has("t"));
      await cluster.converge();
      await world.sleep(600_000);
      for (const { disk } of cluster.brokers) expect(disk.contents(SEGMENT).length).toBeGreaterThan(0);
    }),
  );
});
