import {
  AlterPartitionReassignments,
  DeleteRecords,
  ErrorCode,
  IncrementalAlterConfigs,
} from "@millrace/protocol";
import { buildBatch } from "@millrace/records";
import { expect, it } from "vitest";
import { onStage, PLACE, SEGMENT } from "./stage.ts";

const BROKER = 4;
const RATE = 100_000;
const RECORDS = Array.from({ length: 100 }, (_, index) => String(index).padEnd(10_000));

const reassign = (stage, replicas) =>
  stage.client.send(AlterPartitionReassignments, 0, {
    timeoutMs: 2000,
    topics: [{ name: "t", partitions: [{ partitionIndex: 0, replicas }] }],
  });

const setRate = (stage, side, value) =>
  stage.client.send(IncrementalAlterConfigs, 1, {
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
    onStage(options, async (stage) => {
      const { clock } = stage.world;
      await setRate(stage, side, String(RATE));
      const writingAtMs = clock.monotonicMs();
      await stage.write(...RECORDS);
      expect(clock.monotonicMs() - writingAtMs).toBeLessThan(2000);

      const movingAtMs = clock.monotonicMs();
      await reassign(stage, [3, 2]);
      await stage.until(() => stage.state.replicas.join() === "3,2");
      const seconds = (clock.monotonicMs() - movingAtMs) / 1000;
      expect(stage.log(3).sizeBytes / seconds / RATE).toBeCloseTo(1, 0.5);
      await stage.until(() => !stage.cluster.broker(1).disk.paths().includes(SEGMENT));
      expect(await stage.read()).toEqual(RECORDS);
    }),
  );

  it(
    `lifting the ${side}'s throttle takes effect at once`,
    onStage(options, async (stage) => {
      await stage.write(...RECORDS);
      await setRate(stage, side, "1");
      await reassign(stage, [1, 2, 3]);
      await stage.world.sleep(30_000);
      expect(stage.state.isr).toEqual([1, 2]);
      await setRate(stage, side, null);
      await stage.until(() => stage.state.isr.length === 3, 2000);
    }),
  );
}

it(
  "a follower that is behind the leader's start offset starts afresh there, even inside a batch",
  onStage({}, async (stage) => {
    await stage.write("a");
    await stage.cluster.broker(3).stop();
    await stage.write("b");
    await stage.client.produce(PLACE, buildBatch(["c", "d"].map((value) => ({ value: Buffer.from(value) }))));
    const topics = [{ name: "t", partitions: [{ partitionIndex: 0, offset: 3 }] }];
    const reply = await stage.client.send(DeleteRecords, 2, { topics, timeoutMs: 2000 }, 1);
    expect(reply.topics[0].partitions[0]).toMatchObject({ errorCode: ErrorCode.NONE, lowWatermark: 3 });
    stage.cluster.broker(3).start();
    expect(await stage.distinctCopies()).toBe(1);
    await stage.until(() => stage.log(3).startOffset === 3);
    expect(stage.log(3).endOffset).toBe(4);
  }),
);

it(
  "a stopping leader hands over first, and a clean restart keeps the last replica electable",
  onStage({}, async (stage) => {
    const { cluster } = stage;
    await stage.write("a");
    await cluster.broker(1).stop();
    expect(stage.state).toMatchObject({ leader: 2, isr: [2, 3] });
    for (const id of [2, 3]) await cluster.broker(id).stop();
    cluster.broker(3).start();
    await stage.until(() => cluster.image !== undefined && stage.state.leader === 3);
    expect(stage.log(3).endOffset).toBe(1);
  }),
);
