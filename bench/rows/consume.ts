import { consumeUndecoded } from "../load/ready-made.ts";
import { Topic } from "../load/topic.ts";
import { defineRow, type Row, type Target } from "../method/row.ts";
import { GIB, MEMORY_METRICS, MIB, withUsage } from "../method/usage.ts";

const RECORD_BYTES = 1024;

export interface ConsumeOptions {
  readonly name: string;
  readonly title: string;
  readonly replicas: number;
  readonly records: number;
  readonly cpu?: Target;
  readonly tls?: boolean;
  /** Fetches without decoding the records, instead of running Kafka's tool. */
  readonly isUndecoded?: boolean;
}

/** A new group of one reads a backlog that is in the page cache. */
export function consumeRow({ name, title, replicas, records, cpu, tls, isUndecoded }: ConsumeOptions): Row {
  return defineRow({
    name,
    title,
    brokers: replicas,
    kind: "steady",
    metrics: {
      throughput: {
        label: "throughput",
        unit: "MiB/s",
        better: "higher",
        target: { ratio: isUndecoded ? 1.1 : 1 },
      },
      cpu: { label: "server CPU", unit: "s/GiB", better: "lower", target: cpu },
      ...MEMORY_METRICS,
    },
    async prepare({ system, driver, scaled }) {
      const count = scaled(records);
      const topic = await Topic.create(driver, system, {
        partitions: 6,
        replicas,
        recordBytes: RECORD_BYTES,
      });
      await topic.produce(count);
      return {
        async run() {
          const {
            result: perSecond,
            cpuSeconds,
            memory,
          } = await withUsage(system, () =>
            isUndecoded ? consumeUndecoded(system, topic) : topic.consume({ tls }),
          );
          return {
            throughput: (perSecond * RECORD_BYTES) / MIB,
            cpu: (cpuSeconds * GIB) / (count * RECORD_BYTES),
            ...memory,
          };
        },
        finish: () => topic.verifyAndDelete(),
      };
    },
  });
}
