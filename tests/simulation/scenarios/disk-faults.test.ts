import { DeleteRecords, ErrorCode } from "@millrace/protocol";
import { buildBatch } from "@millrace/records";
import { describe, expect, it, vi } from "vitest";
import { inScenario, SEGMENT } from "./scenario.ts";

const VALUES = ["first", "second", "third", "fourth"];
/** In the value of the second record. */
const BIT = 8 * 141;

describe.each([
  ["a truncated file", (disk) => disk.truncateFile(SEGMENT, 100)],
  ["an empty disk", (disk) => disk.wipe()],
])("a replica with %s", (_name, damage) => {
  it(
    "fetches again from the leader, and does not lead while it is the only one running",
    inScenario({}, async (scenario) => {
      const { cluster } = scenario;
      await scenario.write(...VALUES);
      for (const id of [3, 2, 1]) await cluster.broker(id).stop();
      damage(cluster.broker(1).disk);
      cluster.broker(1).start();
      await scenario.world.sleep(20_000);
      expect(scenario.state.leader).toBe(-1);
      for (const broker of cluster.brokers) broker.start();
      expect(await scenario.distinctCopies()).toBe(1);
      expect(await scenario.read()).toEqual(VALUES);
    }),
  );
});

describe("a flipped bit", () => {
  it(
    "on a leader is not copied: it steps down, and fetches the good batch",
    inScenario({}, async (scenario) => {
      const { cluster } = scenario;
      await cluster.broker(3).stop();
      await scenario.write(...VALUES);
      const good = Buffer.from(cluster.broker(2).disk.contents(SEGMENT));
      cluster.broker(1).disk.flipBit(SEGMENT, BIT);
      cluster.broker(3).start();
      expect(await scenario.distinctCopies()).toBe(1);
      expect(scenario.state.leader).toBe(2);
      for (const { disk } of cluster.brokers) expect(disk.contents(SEGMENT)).toEqual(good);
    }),
  );

  it(
    "in a batch that a leader has just appended is found by its followers, and the batch is never committed",
    inScenario({}, async (scenario) => {
      const { cluster } = scenario;
      await scenario.write("first");
      const leader = scenario.log(1);
      const read = leader.read.bind(leader);
      // The bit flips between the append and the first read for a follower.
      vi.spyOn(leader, "read").mockImplementation((request) => {
        if (request.offset === 1) {
          leader.read.mockRestore();
          cluster.broker(1).disk.flipBit(SEGMENT, BIT);
        }
        return read(request);
      });
      expect(await scenario.send("second")).not.toBe(ErrorCode.NONE);
      // Only the leader's own check, when the followers ask again, makes it step down.
      await scenario.until(() => scenario.state.leader === 2, 5000);
      await scenario.write("third");
      expect(await scenario.distinctCopies()).toBe(1);
      expect(await scenario.read()).toEqual(["first", "third"]);
    }),
  );

  it(
    "on a follower is found when it restarts after a crash, and mended",
    inScenario({}, async (scenario) => {
      const { cluster } = scenario;
      await scenario.write(...VALUES);
      cluster.broker(3).kill();
      cluster.broker(3).disk.flipBit(SEGMENT, BIT);
      cluster.broker(3).start();
      expect(await scenario.distinctCopies()).toBe(1);
    }),
  );

  it(
    "in the only copy costs none of the other records",
    inScenario({ replicas: [1] }, async (scenario) => {
      await scenario.write(...VALUES);
      scenario.cluster.broker(1).disk.flipBit(SEGMENT, BIT);
      const log = scenario.log(1);
      const slice = await log.read({ offset: 0, below: 4, maxBytes: 1000, atLeastOne: true });
      const bytes = Buffer.alloc(slice.length);
      await slice.readInto(bytes);
      expect(slice.verify(bytes)).toBe(false);
      slice.release();
      await scenario.world.sleep(5000);
      await scenario.write("fifth");
      expect(scenario.log(1).endOffset).toBe(5);
    }),
  );
});

describe("a full disk", () => {
  const LARGE = "x".repeat(5000);

  it(
    "refuses writes, serves reads, deletes and restarts, and takes writes again when there is room",
    inScenario({ brokers: 1, replicas: [1] }, async (scenario) => {
      const broker = scenario.cluster.broker(1);
      await scenario.write(...VALUES);
      broker.disk.setCapacity(broker.disk.usedBytes);
      expect(await scenario.send(LARGE)).toBe(ErrorCode.KAFKA_STORAGE_ERROR);
      await broker.stop();
      broker.start();
      await scenario.cluster.converge();
      expect(await scenario.read()).toEqual(VALUES);

      const topics = [{ name: "t", partitions: [{ partitionIndex: 0, offset: 2 }] }];
      const deleted = await scenario.client.send(DeleteRecords, 2, { topics, timeoutMs: 2000 });
      expect(deleted.topics[0].partitions[0]).toMatchObject({ errorCode: ErrorCode.NONE, lowWatermark: 2 });
      broker.disk.setCapacity(Number.POSITIVE_INFINITY);
      await scenario.write(LARGE);
      expect(scenario.log(1).endOffset).toBe(VALUES.length + 1);
    }),
  );

  it(
    "on a follower takes it out of the ISR only until there is room",
    inScenario({ settings: { "replica.lag.time.max.ms": 1000 } }, async (scenario) => {
      const { disk } = scenario.cluster.broker(3);
      disk.setCapacity(disk.usedBytes);
      await scenario.write(LARGE);
      expect(scenario.state.isr).toEqual([1, 2]);
      disk.setCapacity(Number.POSITIVE_INFINITY);
      expect(await scenario.distinctCopies()).toBe(1);
    }),
  );
});

it(
  "a failed log folder takes only its own replicas offline",
  inScenario({ settings: { "log.dirs": "/one,/two" } }, async (scenario) => {
    const { cluster, client } = scenario;
    await client.createTopic("u", Array(4).fill([1, 2, 3]));
    await scenario.write("a");
    const failing = scenario.log(1).logDir;
    const spared = [0, 1, 2, 3].filter((index) => cluster.log(1, "u", index).logDir !== failing);
    cluster.broker(1).disk.failFolder(failing);
    await scenario.write("b");
    expect(scenario.state).toMatchObject({ leader: 2, isr: [2, 3], offline: [1] });
    expect(spared).not.toEqual([]);
    for (const partition of spared) {
      const { errorCode } = await client.produce(
        { topic: "u", partition },
        buildBatch([{ value: Buffer.of(1) }]),
      );
      expect(errorCode).toBe(ErrorCode.NONE);
      expect(cluster.image.partition("u", partition)).toMatchObject({ leader: 1, isr: [1, 2, 3] });
    }

    await cluster.broker(1).stop();
    cluster.broker(1).disk.healFolders();
    cluster.broker(1).start();
    expect(await scenario.distinctCopies()).toBe(1);
  }),
);
