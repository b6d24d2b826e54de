import { execFileSync } from "node:child_process";
import { setTimeout } from "node:timers/promises";
import { Topic } from "../load/topic.ts";
import { type Context, defineRow } from "../method/row.ts";
import { sum } from "../method/statistics.ts";
import { diskReadMib, MIB } from "../method/usage.ts";
import type { System } from "../systems/system.ts";
import { AS_KAFKA, higher, lower } from "./metrics.ts";

const SHAPE = { partitions: 6, replicas: 3, recordBytes: 1024 };
const RUN_MS = 1500;
const PEAK_RUNS = 2;
const METRICS = { p50: lower("p50", "ms", AS_KAFKA), p99: lower("p99", "ms", { ratio: 0.5 }) };

export const idleLatencyRow = defineRow({
  name: "latency-idle",
  title: "End to end, 3 replicas, idle",
  brokers: 3,
  kind: "steady",
  metrics: METRICS,
  async prepare({ system, driver, scaled }) {
    const topic = await Topic.create(driver, system, SHAPE);
    return {
      run: () => topic.latencyDuring("consumed", () => setTimeout(scaled(RUN_MS))),
      finish: () => topic.verifyAndDelete(),
    };
  },
});

export const loadedLatencyRow = defineRow({
  name: "latency-loaded",
  title: "End to end, 3 replicas, at half of Kafka's peak",
  brokers: 3,
  kind: "steady",
  metrics: { ...METRICS, load: higher("load carried", "MiB/s") },
  async prepare(context) {
    const { system, driver, scaled } = context;
    const perSecond = Math.round((await referencePeak(context)) / 2);
    const topic = await Topic.create(driver, system, SHAPE);
    return {
      async run() {
        const other = await Topic.create(driver, system, SHAPE);
        let load = 0;
        const latency = await topic.latencyDuring("consumed", async () => {
          load = await other.produce(scaled((perSecond * RUN_MS) / 1000), { perSecond });
        });
        await other.verifyAndDelete();
        return { ...latency, load: (load * SHAPE.recordBytes) / MIB };
      },
      finish: () => topic.verifyAndDelete(),
    };
  },
});

export const coldReaderLatencyRow = defineRow({
  name: "latency-cold-reader",
  title: "End to end, 3 replicas, beside a reader of a backlog on disk",
  brokers: 3,
  kind: "steady",
  metrics: {
    p50: lower("p50", "ms"),
    p99: lower("p99", "ms", AS_KAFKA),
    reader: higher("the reader", "MiB/s"),
  },
  async prepare({ system, driver, scaled }) {
    const topic = await Topic.create(driver, system, SHAPE);
    const backlog = await Topic.create(driver, system, { ...SHAPE, replicas: 1 });
    await backlog.produce(scaled(500_000));
    const readFromDisk = (): number => sum(system.pids().map(diskReadMib));
    const toMib = (records: number): number => (records * SHAPE.recordBytes) / MIB;
    return {
      async run() {
        backlog.segmentFiles().forEach(evict);
        const readBefore = readFromDisk();
        let reader = 0;
        const latency = await topic.latencyDuring("consumed", async () => {
          reader = toMib(await backlog.consume());
        });
        if (readFromDisk() - readBefore < toMib(backlog.written) / 2)
          throw new Error(`${system.name} read the backlog from memory. Point TMPDIR at a disk.`);
        return { ...latency, reader };
      },
      async finish() {
        await backlog.verifyAndDelete();
        await topic.verifyAndDelete();
      },
    };
  },
});

/** Flushes one file and drops it from the page cache. Nothing is written to it. */
function evict(path: string): void {
  execFileSync("dd", [
    `of=${path}`,
    "oflag=nocache",
    "conv=nocreat,notrunc,fdatasync",
    "count=0",
    "status=none",
  ]);
}

const peaks = new WeakMap<System, number>();

/** In records a second. It is measured once, so that both systems get the same load. */
async function referencePeak({ reference, driver, scaled }: Context): Promise<number> {
  const known = peaks.get(reference);
  if (known !== undefined) return known;
  const topic = await Topic.create(driver, reference, SHAPE);
  let peak = 0;
  for (let run = 0; run < PEAK_RUNS; run++) peak = Math.max(peak, await topic.produce(scaled(200_000)));
  await topic.verifyAndDelete();
  peaks.set(reference, peak);
  return peak;
}
