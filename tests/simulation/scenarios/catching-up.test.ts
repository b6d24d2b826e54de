import {
  AlterPartitionReassignments,
  DeleteRecords,
  ErrorCode,
  IncrementalAlterConfigs,
} from "@millrace/protocol";
import { buildBatch } from "@millrace/records";
import { expect, it } from "vitest";
import { inScenario, PARTITION, SEGMENT } from "./scenario.ts";

const BROKER = 4;
const RATE = 100_000;
const RECORDS = Array.from({ length: 100 }, (_, index) => String(index).padEnd(10_000));

const reassign = (scenario, replicas) =>
  scenario.client.send(AlterPartitionReassignments, 0, {
    timeoutMs: 2000,
    topics: [{ name: "t", partitions: [{ partitionIndex: 0, replicas }] }],
  });

const setRate = (scenario, side, value) =>
  scenario.client.send(IncrementalAlterConfigs, 1, {
    resources: [
      {
        resourceType: BROKER,
        resourceName: "",
        configs: [
          { name: `${side}.replication.throttled.rate`, configOperation: value === null ? 1 : 0, value },
        ],
      },
    ],
  });

for (const side of ["leader", "follower"]) {
  const options = { replicas: [1, 2], configs: { [`${side}.replication.throttled.replicas`]: "*" } };

  it(
    `a new replica catches up at the ${side}'s throttled rate, which in-sync followers do not feel`,
    inScenario(options, async (scenario) => {
      const { clock } = scenario.world;
      await setRate(scenario, side, String(RATE));
      const writingAtMs = clock.monotonicMs();
      await scenario.write(...RECORDS);
      expect(clock.monotonicMs() - writingAtMs).toBeLessThan(2000);

      const movingAtMs = clock.monotonicMs();
      await reassign(scenario, [3, 2]);
      await scenario.until(() => scenario.state.replicas.join() === "3,2");
      const seconds = (clock.monotonicMs() - movingAtMs) / 1000;
      expect(scenario.log(3).sizeBytes / seconds / RATE).toBeCloseTo(1, 0.5);
      await scenario.until(() => !scenario.cluster.broker(1).disk.paths().includes(SEGMENT));
      expect(await scenario.read()).toEqual(RECORDS);
    }),
  );

  it(
    `lifting the ${side}'s throttle takes effect at once`,
    inScenario(options, async (scenario) => {
      await scenario.write(...RECORDS);
      await setRate(scenario, side, "1");
      await reassign(scenario, [1, 2, 3]);
      await scenario.world.sleep(30_000);
      expect(scenario.state.isr).toEqual([1, 2]);
      await setRate(scenario, side, null);
      await scenario.until(() => scenario.state.isr.length === 3, 2000);
    }),
  );
}

it(
  "a follower that is behind the leader's start offset starts afresh there, even inside a batch",
  inScenario({}, async (scenario) => {
    await scenario.write("a");
    await scenario.cluster.broker(3).stop();
    await scenario.write("b");
    await scenario.client.produce(
      PARTITION,
      buildBatch(["c", "d"].map((value) => ({ value: Buffer.from(value) }))),
    );
    const topics = [{ name: "t", partitions: [{ partitionIndex: 0, offset: 3 }] }];
    const reply = await scenario.client.send(DeleteRecords, 2, { topics, timeoutMs: 2000 }, 1);
    expect(reply.topics[0].partitions[0]).toMatchObject({ errorCode: ErrorCode.NONE, lowWatermark: 3 });
    scenario.cluster.broker(3).start();
    expect(await scenario.distinctCopies()).toBe(1);
    await scenario.until(() => scenario.log(3).startOffset === 3);
    expect(scenario.log(3).endOffset).toBe(4);
  }),
);

it(
  "a stopping leader hands over first, and a clean restart keeps the last replica electable",
  inScenario({}, async (scenario) => {
    const { cluster } = scenario;
    await scenario.write("a");
    await cluster.broker(1).stop();
    expect(scenario.state).toMatchObject({ leader: 2, isr: [2, 3] });
    for (const id of [2, 3]) await cluster.broker(id).stop();
    cluster.broker(3).start();
    await scenario.until(() => cluster.image !== undefined && scenario.state.leader === 3);
    expect(scenario.log(3).endOffset).toBe(1);
  }),
);
