import { DeleteRecords, ErrorCode } from "@millrace/protocol";
import { buildBatch } from "@millrace/records";
import { describe, expect, it } from "vitest";
import { commit } from "../workloads/committed-offsets.ts";
import { persist } from "../workloads/workload.ts";
import { onStage, PLACE } from "./stage.ts";

const LARGE = "x".repeat(5000);
/** Far below replica.lag.time.max.ms, and room for the client's pauses between tries. */
const AT_ONCE_MS = 4000;

/** Returns the way to make room again. */
function fill(stage, ...ids) {
  const disks = ids.map((id) => stage.cluster.broker(id).disk);
  for (const disk of disks) disk.setCapacity(disk.usedBytes);
  return () => {
    for (const disk of disks) disk.setCapacity(Number.POSITIVE_INFINITY);
  };
}

async function atOnce(stage, work) {
  let isDone = false;
  const done = work.finally(() => {
    isDone = true;
  });
  await stage.until(() => isDone, AT_ONCE_MS);
  return done;
}

describe.each([1, 2, 3])("broker %i with a full disk", (id) => {
  const others = [1, 2, 3].filter((each) => each !== id);

  it(
    "leaves every ISR at once, stays out, and comes back by itself",
    onStage({}, async (stage) => {
      const { cluster, client } = stage;
      await stage.write("before");
      const makeRoom = fill(stage, id);
      await atOnce(stage, stage.write(LARGE));
      await atOnce(stage, commit(client, "group", PLACE, 1));
      for (const { state } of cluster.partitions()) expect(state.isr.toSorted()).toEqual(others);

      const epochs = () => cluster.partitions().map(({ state }) => state.partitionEpoch);
      const settled = epochs();
      await stage.world.sleep(120_000);
      expect(epochs()).toEqual(settled);

      makeRoom();
      await cluster.converge(AT_ONCE_MS);
      expect(await stage.distinctCopies()).toBe(1);
      expect(await stage.read()).toEqual(["before", LARGE]);
    }),
  );

  it(
    "does not hold up a topic that is created meanwhile",
    onStage({}, async (stage) => {
      const { cluster, client } = stage;
      const makeRoom = fill(stage, id);
      await client.createTopic("new", [[1, 2, 3]]);
      const write = () => client.produce({ topic: "new", partition: 0 }, buildBatch([{ value: LARGE }]));
      expect((await atOnce(stage, persist(client, write))).errorCode).toBe(ErrorCode.NONE);
      makeRoom();
      await cluster.converge();
    }),
  );
});

it(
  "a full broker that restarts holds nothing up, though it is the preferred leader",
  onStage(
    { settings: { "auto.leader.rebalance.enable": true, "leader.imbalance.check.interval.seconds": 1 } },
    async (stage) => {
      const broker = stage.cluster.broker(1);
      const makeRoom = fill(stage, 1);
      await stage.write(LARGE);
      await broker.stop();
      fill(stage, 1);
      broker.start();
      await stage.world.sleep(10_000);
      await atOnce(stage, stage.write(LARGE.repeat(20)));
      expect(stage.state).toMatchObject({ leader: 2, isr: [2, 3] });
      makeRoom();
      await stage.until(() => stage.state.leader === 1);
    },
  ),
);

it(
  "a full leader stays while too few others remain, and hands over as soon as there are enough",
  onStage({}, async (stage) => {
    await stage.write("before");
    await stage.cluster.broker(3).stop();
    fill(stage, 1);
    expect(await stage.send(LARGE)).toBe(ErrorCode.KAFKA_STORAGE_ERROR);
    await stage.world.sleep(60_000);
    expect(stage.state).toMatchObject({ leader: 1, isr: [1, 2] });
    expect(await stage.read()).toEqual(["before"]);
    stage.cluster.broker(3).start();
    await stage.until(() => stage.state.leader === 2, AT_ONCE_MS);
    await stage.write(LARGE);
  }),
);

it(
  "with two of three full, writes are refused at once and resume when either has room",
  onStage({}, async (stage) => {
    const makeRoom = fill(stage, 2);
    fill(stage, 3);
    expect(await stage.send(LARGE)).toBe(ErrorCode.NOT_ENOUGH_REPLICAS_AFTER_APPEND);
    const { partitionEpoch } = stage.state;
    await stage.world.sleep(60_000);
    expect(stage.state.partitionEpoch).toBeLessThanOrEqual(partitionEpoch + 1);
    makeRoom();
    await atOnce(stage, stage.write("after"));
  }),
);

it(
  "a full leader hands over only once its followers have what was written with acks=1",
  onStage({}, async (stage) => {
    const heal = stage.cut(1, 2, 3);
    expect(await stage.send("unreplicated", 1)).toBe(ErrorCode.NONE);
    fill(stage, 1);
    expect(await stage.send(LARGE, 1)).toBe(ErrorCode.KAFKA_STORAGE_ERROR);
    await stage.world.sleep(1000);
    heal();
    await stage.write(LARGE);
    expect(await stage.read()).toEqual(["unreplicated", LARGE]);
  }),
);

it(
  "a full follower still hears of DeleteRecords, which makes the room that brings it back",
  onStage({ configs: { "segment.ms": "1000" } }, async (stage) => {
    for (let count = 0; count < 8; count++) {
      await stage.write(LARGE.repeat(10));
      await stage.world.sleep(1100);
    }
    fill(stage, 3);
    await stage.write(LARGE.repeat(20));
    expect(stage.state.isr).toEqual([1, 2]);
    const topics = [{ name: "t", partitions: [{ partitionIndex: 0, offset: 7 }] }];
    const deleted = await stage.client.send(DeleteRecords, 2, { topics, timeoutMs: 2000 }, 1);
    expect(deleted.topics[0].partitions[0]).toMatchObject({ errorCode: ErrorCode.NONE, lowWatermark: 7 });
    await stage.cluster.converge(10_000);
  }),
);
