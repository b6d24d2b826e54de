import { Topic } from "../load/topic.ts";
import { defineRow } from "../method/row.ts";
import { lower } from "./metrics.ts";

const REQUEST_TIMEOUT_MS = 30_000;

/** Millrace's time includes ZooKeeper's start. Kafka's leaves out the formatting of its folders. */
export const coldStartRow = defineRow({
  name: "cold-start",
  title: "Cold start of three brokers",
  brokers: 0,
  kind: "event",
  metrics: { seconds: lower("to the first acknowledged record", "s", { ratio: 1 / 3 }) },
  prepare: async ({ prepareCluster, driver }) => ({
    async run() {
      const system = await prepareCluster({ brokers: 3 });
      const startMs = performance.now();
      await system.start();
      const topic = await Topic.create(driver, system, { partitions: 1, replicas: 3, recordBytes: 100 });
      const endMs = await topic.withProbe(REQUEST_TIMEOUT_MS, async () => performance.now());
      await topic.verify();
      await system.stop();
      return { seconds: (endMs - startMs) / 1000 };
    },
  }),
});
