import { Metadata } from "@millrace/protocol";
import { WireClient } from "@millrace/tests";
import { produceReadyMade } from "../load/ready-made.ts";
import { secondsOf } from "../load/timing.ts";
import { Topic } from "../load/topic.ts";
import { defineRow } from "../method/row.ts";
import { sum } from "../method/statistics.ts";
import type { System } from "../systems/system.ts";
import { higher, lower } from "./metrics.ts";

const MINUTES = 30;
const MIB = 2 ** 20;
const SHAPE = { partitions: 6, replicas: 3, recordBytes: 1024 };
const RECORDS_PER_ROUND = 300_000;
/** With a check each second, the three brokers hold under 4 GiB in all. */
const RETENTION = { "segment.bytes": 64 * MIB, "retention.bytes": 64 * MIB };

/** Every election raises its partition's leader epoch. */
async function sumOfLeaderEpochs(system: System): Promise<number> {
  const client = await WireClient.connect(system.bootstrap.split(",")[0] ?? "");
  const { topics } = await client.call(Metadata, 9, { topics: null }).finally(() => client.close());
  return sum(topics.flatMap(({ partitions }) => partitions.map(({ leaderEpoch }) => leaderEpoch)));
}

/** A load that meets an election fails, and the row goes on to count the others. */
async function writeReadyMade(system: System, topic: Topic): Promise<void> {
  const before = await sumOfLeaderEpochs(system);
  try {
    await produceReadyMade(system, topic, RECORDS_PER_ROUND);
  } catch (error) {
    await topic.settle();
    if ((await sumOfLeaderEpochs(system)) === before) throw error;
  }
}

/** No broker fails, so any election is a needless one. */
export const fullLoadSoakRow = defineRow({
  name: "soak-full-load",
  title: "Thirty minutes of full load, 3 replicas",
  brokers: 0,
  only: "Millrace",
  onRequest: true,
  kind: "soak",
  metrics: {
    elections: lower("elections", "count", { value: 0 }),
    throughput: higher("throughput", "MiB/s"),
  },
  prepare: async ({ driver, scaled, prepareCluster }) => ({
    async run() {
      const system = await prepareCluster({
        brokers: 3,
        settings: { "log.retention.check.interval.ms": 1000 },
      });
      await system.start();
      const topic = await Topic.create(driver, system, SHAPE);
      await topic.configure(RETENTION);
      const before = await sumOfLeaderEpochs(system);
      const endMs = performance.now() + scaled(MINUTES * 60_000);
      const repeat = async (round: () => Promise<unknown>): Promise<void> => {
        while (performance.now() < endMs) await round();
      };
      const seconds = await secondsOf(() =>
        Promise.all([
          repeat(() => writeReadyMade(system, topic)),
          repeat(() => topic.produce(RECORDS_PER_ROUND)),
        ]),
      );
      const elections = (await sumOfLeaderEpochs(system)) - before;
      await system.stop();
      return { elections, throughput: (topic.written * SHAPE.recordBytes) / MIB / seconds };
    },
  }),
});
