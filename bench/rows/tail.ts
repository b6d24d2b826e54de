import { secondsOf } from "../load/timing.ts";
import { Topic, uniqueName } from "../load/topic.ts";
import { defineRow } from "../method/row.ts";
import { GIB, MEMORY_METRICS, MIB, withUsage } from "../method/usage.ts";
import { AS_KAFKA, higher, lower } from "./metrics.ts";

const GROUPS = 4;
const RECORD_BYTES = 1024;

/** From the producer's start, with every group waiting, until the last group has every record. */
export const tailRow = defineRow({
  name: "tail",
  title: "Four groups tail one topic of 1 KB records",
  brokers: 1,
  kind: "steady",
  metrics: {
    throughput: higher("delivered", "MiB/s", AS_KAFKA),
    cpu: lower("server CPU", "s/GiB", AS_KAFKA),
    ...MEMORY_METRICS,
  },
  prepare: async ({ system, driver, scaled }) => ({
    async run() {
      const records = scaled(150_000);
      const topic = await Topic.create(driver, system, {
        partitions: 6,
        replicas: 1,
        recordBytes: RECORD_BYTES,
      });
      const groups = Array.from({ length: GROUPS }, () => uniqueName("tail"));
      const consumed = Promise.all(groups.map((group) => topic.consume({ records, group })));
      await Promise.race([consumed, driver.run("Topics", system.bootstrap, "await-groups", ...groups)]);
      const {
        result: seconds,
        cpuSeconds,
        memory,
      } = await withUsage(system, () => secondsOf(() => Promise.all([topic.produce(records), consumed])));
      await topic.verifyAndDelete();
      const bytes = GROUPS * records * RECORD_BYTES;
      return { throughput: bytes / MIB / seconds, cpu: (cpuSeconds * GIB) / bytes, ...memory };
    },
  }),
});
