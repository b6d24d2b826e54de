import { Topic } from "../load/topic.ts";
import { defineRow } from "../method/row.ts";
import { GIB } from "../method/usage.ts";

const RECORD_BYTES = 1024;
const REQUEST_TIMEOUT_MS = 30_000;

/** The log is written anew for each run, so that no earlier recovery has already checked it. */
export const crashRestartRow = defineRow({
  name: "crash-restart",
  title: "Restart a lone broker after SIGKILL, with 2 GiB of log",
  brokers: 1,
  kind: "long",
  metrics: { seconds: { label: "until writes succeed", unit: "s", better: "lower", target: { ratio: 1 } } },
  prepare: async ({ system, driver, scaled }) => ({
    async run() {
      const topic = await Topic.create(driver, system, {
        partitions: 6,
        replicas: 1,
        recordBytes: RECORD_BYTES,
      });
      await topic.produce(scaled((2 * GIB) / RECORD_BYTES));
      const broker = await system.victim();
      const seconds = await topic.withProbe(REQUEST_TIMEOUT_MS, async (write) => {
        await broker.kill();
        const startMs = performance.now();
        const [endMs] = await Promise.all([write().then(() => performance.now()), broker.start()]);
        return (endMs - startMs) / 1000;
      });
      await topic.verifyAndDelete();
      return { seconds };
    },
  }),
});
