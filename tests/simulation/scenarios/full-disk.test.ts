import { DeleteRecords, ErrorCode } from "@millrace/protocol";
import { buildBatch } from "@millrace/records";
import { describe, expect, it } from "vitest";
import { commit } from "../workloads/committed-offsets.ts";
import { retryUntilDefinite } from "../workloads/retry.ts";
import { inScenario, PARTITION } from "./scenario.ts";

const LARGE = "x".repeat(5000);
/** Far below replica.lag.time.max.ms, and room for the client's pauses between tries. */
const AT_ONCE_MS = 4000;

/** Returns the way to make room again. */
function fill(scenario, ...ids) {
  const disks = ids.map((id) => scenario.cluster.broker(id).disk);
  for (const disk of disks) disk.setCapacity(disk.usedBytes);
  return () => {
    for (const disk of disks) disk.setCapacity(Number.POSITIVE_INFINITY);
  };
}

async function atOnce(scenario, work) {
  let isDone = false;
  const done = work.finally(() => {
    isDone = true;
  });
  await scenario.until(() => isDone, AT_ONCE_MS);
  return done;
}

describe.each([1, 2, 3])("broker %i with a full disk", (id) => {
  const others = [1, 2, 3].filter((each) => each !== id);

  it(
    "leaves every ISR at once, stays out, and comes back by itself",
    inScenario({}, async (scenario) => {
      const { cluster, client } = scenario;
      await scenario.write("before");
      const makeRoom = fill(scenario, id);
      await atOnce(scenario, scenario.write(LARGE));
      await atOnce(scenario, commit(client, "group", PARTITION, 1));
      for (const { state } of cluster.partitions()) expect(state.isr.toSorted()).toEqual(others);

      const epochs = () => cluster.partitions().map(({ state }) => state.partitionEpoch);
      const settled = epochs();
      await scenario.world.sleep(120_000);
      expect(epochs()).toEqual(settled);

      makeRoom();
      await cluster.converge(AT_ONCE_MS);
      expect(await scenario.distinctCopies()).toBe(1);
      expect(await scenario.read()).toEqual(["before", LARGE]);
    }),
  );

  it(
    "does not hold up a topic that is created meanwhile",
    inScenario({}, async (scenario) => {
      const { cluster, client } = scenario;
      const makeRoom = fill(scenario, id);
      await client.createTopic("new", [[1, 2, 3]]);
      const write = () => client.produce({ topic: "new", partition: 0 }, buildBatch([{ value: LARGE }]));
      expect((await atOnce(scenario, retryUntilDefinite(client, write))).errorCode).toBe(ErrorCode.NONE);
      makeRoom();
      await cluster.converge();
    }),
  );
});

it(
  "a full broker that restarts holds nothing up, though it is the preferred leader",
  inScenario(
    { settings: { "auto.leader.rebalance.enable": true, "leader.imbalance.check.interval.seconds": 1 } },
    async (scenario) => {
      const broker = scenario.cluster.broker(1);
      const makeRoom = fill(scenario, 1);
      await scenario.write(LARGE);
      await broker.stop();
      fill(scenario, 1);
      broker.start();
      await scenario.world.sleep(10_000);
      await atOnce(scenario, scenario.write(LARGE.repeat(20)));
      expect(scenario.state).toMatchObject({ leader: 2, isr: [2, 3] });
      makeRoom();
      await scenario.until(() => scenario.state.leader === 1);
    },
  ),
);

it(
  "a full leader stays while too few others remain, and hands over as soon as there are enough",
  inScenario({}, async (scenario) => {
    await scenario.write("before");
    await scenario.cluster.broker(3).stop();
    fill(scenario, 1);
    expect(await scenario.send(LARGE)).toBe(ErrorCode.KAFKA_STORAGE_ERROR);
    await scenario.world.sleep(60_000);
    expect(scenario.state).toMatchObject({ leader: 1, isr: [1, 2] });
    expect(await scenario.read()).toEqual(["before"]);
    scenario.cluster.broker(3).start();
    await scenario.until(() => scenario.state.leader === 2, AT_ONCE_MS);
    await scenario.write(LARGE);
  }),
);

it(
  "with two of three full, writes are refused at once and resume when either has room",
  inScenario({}, async (scenario) => {
    const makeRoom = fill(scenario, 2);
    fill(scenario, 3);
    expect(await scenario.send(LARGE)).toBe(ErrorCode.NOT_ENOUGH_REPLICAS_AFTER_APPEND);
    const { partitionEpoch } = scenario.state;
    await scenario.world.sleep(60_000);
    expect(scenario.state.partitionEpoch).toBeLessThanOrEqual(partitionEpoch + 1);
    makeRoom();
    await atOnce(scenario, scenario.write("after"));
  }),
);

it(
  "a full leader hands over only once its followers have what was written with acks=1",
  inScenario({}, async (scenario) => {
    const heal = scenario.cut(1, 2, 3);
    expect(await scenario.send("unreplicated", 1)).toBe(ErrorCode.NONE);
    fill(scenario, 1);
    expect(await scenario.send(LARGE, 1)).toBe(ErrorCode.KAFKA_STORAGE_ERROR);
    await scenario.world.sleep(1000);
    heal();
    await scenario.write(LARGE);
    expect(await scenario.read()).toEqual(["unreplicated", LARGE]);
  }),
);

it(
  "a full follower still hears of DeleteRecords, which makes the room that brings it back",
  inScenario({ configs: { "segment.ms": "1000" } }, async (scenario) => {
    for (let count = 0; count < 8; count++) {
      await scenario.write(LARGE.repeat(10));
      await scenario.world.sleep(1100);
    }
    fill(scenario, 3);
    await scenario.write(LARGE.repeat(20));
    expect(scenario.state.isr).toEqual([1, 2]);
    const topics = [{ name: "t", partitions: [{ partitionIndex: 0, offset: 7 }] }];
    const deleted = await scenario.client.send(DeleteRecords, 2, { topics, timeoutMs: 2000 }, 1);
    expect(deleted.topics[0].partitions[0]).toMatchObject({ errorCode: ErrorCode.NONE, lowWatermark: 7 });
    await scenario.cluster.converge(10_000);
  }),
);
