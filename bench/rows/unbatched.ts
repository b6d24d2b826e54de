import { produceUnbatched } from "../load/connections.ts";
import { Topic } from "../load/topic.ts";
import { defineRow } from "../method/row.ts";
import { withUsage } from "../method/usage.ts";
import { AS_KAFKA, higher, lower } from "./metrics.ts";

export const unbatchedRow = defineRow({
  name: "unbatched",
  title: "200 connections, one 100 B record a request",
  brokers: 1,
  kind: "steady",
  metrics: { rate: higher("requests", "1/s", AS_KAFKA), cpu: lower("server CPU", "µs a request") },
  async prepare({ system, driver, scaled }) {
    const load = { connections: 200, requestsEach: scaled(150), partitions: 6 };
    const topic = await Topic.create(driver, system, {
      partitions: load.partitions,
      replicas: 1,
      recordBytes: 100,
    });
    const requests = load.connections * load.requestsEach;
    // The JVM compiles its path for small requests only after some tens of thousands.
    await produceUnbatched(system, topic, { ...load, requestsEach: 2 * load.requestsEach });
    return {
      async run() {
        const { result: seconds, cpuSeconds } = await withUsage(system, () =>
          produceUnbatched(system, topic, load),
        );
        return { rate: requests / seconds, cpu: (cpuSeconds * 1e6) / requests };
      },
      finish: () => topic.verifyAndDelete(),
    };
  },
});
