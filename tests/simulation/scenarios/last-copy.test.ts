import { Batch, buildBatch } from "@millrace/records";
import { describe, expect, it } from "vitest";
import { inScenario, PARTITION, SEGMENT } from "./scenario.ts";

const EARLY = ["first", "second", "third"];
const LATE = ["fourth", "fifth"];
/** In the value of the second record. */
const BIT = 8 * 141;

/** Leaves broker 1 as the only one with the late records. */
async function writeAlone(scenario, late = LATE) {
  await scenario.write(...EARLY);
  await scenario.cluster.broker(2).stop();
  await scenario.write(...late);
}

async function findDamage(log) {
  const slice = await log.read({ offset: 0, below: EARLY.length, maxBytes: 1000, atLeastOne: true });
  const bytes = Buffer.alloc(slice.length);
  await slice.readInto(bytes);
  expect(slice.verify(bytes)).toBe(false);
  slice.release();
}

describe("the last in-sync replica", () => {
  it(
    "with one bad batch outranks a stale replica after a restart, and the two make a whole log",
    inScenario({ replicas: [1, 2] }, async (scenario) => {
      const { cluster } = scenario;
      // Long enough that a start, which checks only the tail, does not meet the bad batch.
      const late = ["a", "b", "c"].map((value) => value.repeat(5000));
      await writeAlone(scenario, late);
      cluster.broker(1).disk.flipBit(SEGMENT, BIT);
      await findDamage(scenario.log(1));
      await cluster.broker(1).stop();
      for (const broker of cluster.brokers) broker.start();
      await scenario.world.sleep(10_000);
      expect(await scenario.distinctCopies()).toBe(1);
      expect(await scenario.read()).toEqual([...EARLY, ...late]);
    }),
  );

  it(
    "keeps aside what a repair cuts off, since the new leader may lack it",
    inScenario({ replicas: [1, 2] }, async (scenario) => {
      const { cluster } = scenario;
      const { disk } = cluster.broker(1);
      await writeAlone(scenario);
      await cluster.broker(1).stop();
      disk.flipBit(SEGMENT, BIT);
      for (const broker of cluster.brokers) broker.start();
      await scenario.world.sleep(10_000);
      expect(scenario.state.leader).toBe(-1);
      expect(await scenario.electUncleanly()).toBe(0);
      expect(await scenario.distinctCopies()).toBe(1);
      const kept = disk.paths().filter((path) => path.endsWith(".cut"));
      expect(kept.map((path) => disk.contents(path).includes("fifth"))).toEqual([true]);
    }),
  );

  it(
    "is waited for while its log folder cannot be read, through a restart and a new session",
    inScenario({ replicas: [1, 2], settings: { "log.dirs": "/one,/two" } }, async (scenario) => {
      const { cluster, world } = scenario;
      const broker = cluster.broker(1);
      await writeAlone(scenario);
      const { logDir } = scenario.log(1);
      await broker.stop();
      cluster.broker(2).start();
      broker.disk.failFolder(logDir);
      broker.start();
      await world.sleep(10_000);
      expect(scenario.state).toMatchObject({ leader: -1, offline: [1] });

      const heal = broker.cutFromStore();
      await world.sleep(20_000);
      heal();
      await world.sleep(10_000);
      expect(scenario.state).toMatchObject({ leader: -1, offline: [1] });

      await broker.stop();
      broker.disk.healFolders();
      broker.start();
      expect(await scenario.distinctCopies()).toBe(1);
      expect(await scenario.read()).toEqual([...EARLY, ...LATE]);
    }),
  );
});

it(
  "batches that were written before the disk filled up in mid-append are committed with no further write",
  inScenario({ configs: { "segment.ms": "1000" } }, async (scenario) => {
    const { disk } = scenario.cluster.broker(1);
    await scenario.write("first");
    const nowMs = scenario.world.clock.nowMs();
    const fitting = buildBatch([{ value: "fits" }], { timestamp: nowMs });
    const rolling = buildBatch([{ value: "x".repeat(5000) }], { timestamp: nowMs + 2000 });
    disk.setCapacity(disk.usedBytes + Batch.size(fitting, 0));
    const leader = scenario.cluster.broker(1).service.replicas.leader(PARTITION.topic, PARTITION.partition);
    expect(leader.append(Buffer.concat([fitting, rolling]), "coordinator").errorCode).not.toBe(0);
    expect(leader.log.endOffset).toBe(2);
    await scenario.until(() => leader.log.highWatermark === 2);
  }),
);
