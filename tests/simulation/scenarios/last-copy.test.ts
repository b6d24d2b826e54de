import { Batch, buildBatch } from "@millrace/records";
import { describe, expect, it } from "vitest";
import { onStage, PLACE, SEGMENT } from "./stage.ts";

const EARLY = ["first", "second", "third"];
const LATE = ["fourth", "fifth"];
/** In the value of the second record. */
const BIT = 8 * 141;

/** Leaves broker 1 as the only one with the late records. */
async function writeAlone(stage, late = LATE) {
  await stage.write(...EARLY);
  await stage.cluster.broker(2).stop();
  await stage.write(...late);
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
    onStage({ replicas: [1, 2] }, async (stage) => {
      const { cluster } = stage;
      // Long enough that a start, which checks only the tail, does not meet the bad batch.
      const late = ["a", "b", "c"].map((value) => value.repeat(5000));
      await writeAlone(stage, late);
      cluster.broker(1).disk.flipBit(SEGMENT, BIT);
      await findDamage(stage.log(1));
      await cluster.broker(1).stop();
      for (const broker of cluster.brokers) broker.start();
      await stage.world.sleep(10_000);
      expect(await stage.distinctCopies()).toBe(1);
      expect(await stage.read()).toEqual([...EARLY, ...late]);
    }),
  );

  it(
    "keeps aside what a repair cuts off, since the new leader may lack it",
    onStage({ replicas: [1, 2] }, async (stage) => {
      const { cluster } = stage;
      const { disk } = cluster.broker(1);
      await writeAlone(stage);
      await cluster.broker(1).stop();
      disk.flipBit(SEGMENT, BIT);
      for (const broker of cluster.brokers) broker.start();
      await stage.world.sleep(10_000);
      expect(stage.state.leader).toBe(-1);
      expect(await stage.electUncleanly()).toBe(0);
      expect(await stage.distinctCopies()).toBe(1);
      const kept = disk.paths().filter((path) => path.endsWith(".cut"));
      expect(kept.map((path) => disk.contents(path).includes("fifth"))).toEqual([true]);
    }),
  );

  it(
    "is waited for while its log folder cannot be read, through a restart and a new session",
    onStage({ replicas: [1, 2], settings: { "log.dirs": "/one,/two" } }, async (stage) => {
      const { cluster, world } = stage;
      const broker = cluster.broker(1);
      await writeAlone(stage);
      const { logDir } = stage.log(1);
      await broker.stop();
      cluster.broker(2).start();
      broker.disk.failFolder(logDir);
      broker.start();
      await world.sleep(10_000);
      expect(stage.state).toMatchObject({ leader: -1, offline: [1] });

      const heal = broker.cutFromStore();
      await world.sleep(20_000);
      heal();
      await world.sleep(10_000);
      expect(stage.state).toMatchObject({ leader: -1, offline: [1] });

      await broker.stop();
      broker.disk.healFolders();
      broker.start();
      expect(await stage.distinctCopies()).toBe(1);
      expect(await stage.read()).toEqual([...EARLY, ...LATE]);
    }),
  );
});

it(
  "batches that were written before the disk filled up in mid-append are committed with no further write",
  onStage({ configs: { "segment.ms": "1000" } }, async (stage) => {
    const { disk } = stage.cluster.broker(1);
    await stage.write("first");
    const nowMs = stage.world.clock.nowMs();
    const fitting = buildBatch([{ value: "fits" }], { timestamp: nowMs });
    const rolling = buildBatch([{ value: "x".repeat(5000) }], { timestamp: nowMs + 2000 });
    disk.setCapacity(disk.usedBytes + Batch.size(fitting, 0));
    const leader = stage.cluster.broker(1).service.replicas.leader(PLACE.topic, PLACE.partition);
    expect(leader.append(Buffer.concat([fitting, rolling]), "coordinator").errorCode).not.toBe(0);
    expect(leader.log.endOffset).toBe(2);
    await stage.until(() => leader.log.highWatermark === 2);
  }),
);
