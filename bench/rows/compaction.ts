import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { secondsOf } from "../load/timing.ts";
import { Topic } from "../load/topic.ts";
import { defineRow } from "../method/row.ts";
import { sum } from "../method/statistics.ts";
import { MB_PER_MIB, MIB, residentMib, withUsage } from "../method/usage.ts";
import { lower } from "./metrics.ts";

/** With its key and framing, each of two million records takes about 540 bytes. */
const RECORD_BYTES = 520;
const BASELINE_MS = 3000;
const POLL_MS = 250;
/** Half of the records go. */
const SHRUNK_TO = 0.55;

/** Every key is written twice. Another topic on the same broker takes the timed records. */
export const compactionRow = defineRow({
  name: "compaction",
  title: "Compact 1 GiB with a million keys",
  brokers: 0,
  only: "Millrace",
  kind: "long",
  limitSeconds: 60,
  metrics: {
    seconds: lower("time", "s"),
    memory: lower("extra memory", "MB", { value: 200 }),
    before: lower("produce p99 with no compaction", "ms"),
    during: lower("produce p99 during it", "ms"),
    slowdown: lower("p99 during it over p99 with none", "times", { value: 2 }),
  },
  prepare: async ({ prepareCluster, driver, scaled }) => ({
    async run() {
      const system = await prepareCluster({ brokers: 1, settings: { "log.cleaner.backoff.ms": 100 } });
      await system.start();
      const shape = { partitions: 1, replicas: 1, recordBytes: RECORD_BYTES };
      const [topic, timed] = [
        await Topic.create(driver, system, shape),
        await Topic.create(driver, system, shape),
      ];
      const keys = scaled(1_000_000);
      await topic.configure({ "segment.bytes": Math.max(MIB, scaled(128 * MIB)) });
      await topic.produce(2 * keys, { keys });
      // One more record closes the last segment, which would otherwise be left alone.
      await topic.configure({ "segment.ms": 1 });
      await topic.produce(1, { keys });

      const baseline = (): Promise<{ p99: number }> =>
        timed.latencyDuring("acknowledged", () => setTimeout(scaled(BASELINE_MS)));
      await baseline();
      const before = await baseline();
      const mibBefore = sum(system.brokers.map((broker) => residentMib(broker.pid())));
      const folder = join(system.brokers[0]?.logDir ?? "", `${topic.name}-0`);
      let seconds = 0;
      const { result: during, memory } = await withUsage(system, () =>
        timed.latencyDuring("acknowledged", async () => {
          const limit = SHRUNK_TO * folderBytes(folder);
          await topic.configure({ "cleanup.policy": "compact", "min.cleanable.dirty.ratio": 0.01 });
          seconds = await secondsOf(() => restsBelow(folder, limit));
        }),
      );
      topic.written = keys + 1;
      await topic.verify();
      await timed.verify();
      await system.stop();
      return {
        seconds,
        memory: (memory.brokerMib - mibBefore) * MB_PER_MIB,
        before: before.p99,
        during: during.p99,
        slowdown: during.p99 / before.p99,
      };
    },
  }),
});

async function restsBelow(folder: string, limit: number): Promise<void> {
  for (let previous = -1; ; await setTimeout(POLL_MS)) {
    const bytes = folderBytes(folder);
    if (bytes <= limit && bytes === previous) return;
    previous = bytes;
  }
}

function folderBytes(folder: string): number {
  return sum(
    readdirSync(folder).map((file) => statSync(join(folder, file), { throwIfNoEntry: false })?.size ?? 0),
  );
}
