import { produceReadyMade } from "../load/ready-made.ts";
import { Topic } from "../load/topic.ts";
import { MAIN_THREAD_SHARE, watchMainThread } from "../method/main-thread-share.ts";
import { defineRow, type Row, type Target } from "../method/row.ts";
import { GIB, MEMORY_METRICS, MIB, withUsage } from "../method/usage.ts";

export interface ProduceOptions {
  readonly name: string;
  readonly title: string;
  readonly replicas: number;
  readonly recordBytes: number;
  readonly records: number;
  readonly throughput: Target;
  readonly cpu?: Target;
  readonly tls?: boolean;
  /** Replays encoded requests, instead of running Kafka's tool. */
  readonly isReadyMade?: boolean;
}

/** Writes to a fresh topic with acks=all, as fast as the load can. */
export function produceRow({
  name,
  title,
  replicas,
  recordBytes,
  records,
  tls,
  isReadyMade,
  ...targets
}: ProduceOptions): Row {
  return defineRow<string>({
    name,
    title,
    brokers: replicas,
    kind: "steady",
    metrics: {
      throughput: {
        label: "throughput",
        unit: "MiB/s",
        better: "higher",
        target: targets.throughput,
        copies: replicas,
      },
      cpu: { label: "server CPU", unit: "s/GiB", better: "lower", target: targets.cpu },
      ...(tls && { mainThread: MAIN_THREAD_SHARE }),
      ...MEMORY_METRICS,
    },
    prepare: async ({ system, driver, scaled }) => ({
      async run() {
        const count = scaled(records);
        const topic = await Topic.create(driver, system, { partitions: 6, replicas, recordBytes });
        const mainThreadShare = watchMainThread(system);
        const { result, cpuSeconds, memory } = await withUsage(system, async () =>
          isReadyMade
            ? produceReadyMade(system, topic, count)
            : { records: count, perSecond: await topic.produce(count, { tls }) },
        );
        const mainThread = mainThreadShare();
        await topic.verifyAndDelete();
        return {
          throughput: (result.perSecond * recordBytes) / MIB,
          cpu: (cpuSeconds * GIB) / (result.records * recordBytes),
          ...(tls && { mainThread }),
          ...memory,
        };
      },
    }),
  });
}
