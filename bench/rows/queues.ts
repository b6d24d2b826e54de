import { Topic } from "../load/topic.ts";
import { defineRow } from "../method/row.ts";
import { MB_PER_MIB, residentMib } from "../method/usage.ts";
import { higher, lower } from "./metrics.ts";

const SHAPE = { partitions: 1, replicas: 3, recordBytes: 1024 };
const WORKERS = 8;
const PER_SECOND = 1000;
const TIMED_RECORDS = 3000;
const DELAY_MS = 1000;
/** Each run has a new group, which Kafka takes about 10 s to start. */
const LIMIT_SECONDS = 900;
/** Small batches, so that every worker gets some of a short backlog. */
const PRODUCER = { settings: { "batch.size": 65_536 } };

export const queueThroughputRow = defineRow({
  name: "queue-throughput",
  title: "8 workers share one partition of 1 KB records, 3 replicas",
  brokers: 3,
  kind: "steady",
  limitSeconds: LIMIT_SECONDS,
  metrics: { rate: higher("records a second", "1/s", { ratio: 1.5 }) },
  async prepare({ system, driver, scaled }) {
    const topic = await Topic.create(driver, system, SHAPE);
    await topic.produce(Math.max(scaled(300_000), 20_000), PRODUCER);
    return {
      run: async () => ({ rate: await topic.runWorkers("drain", WORKERS, topic.written) }),
      finish: () => topic.verifyAndDelete(),
    };
  },
});

export const queueLatencyRow = defineRow({
  name: "queue-latency",
  title: "From send to one of 8 workers, 1,000 records a second, 3 replicas",
  brokers: 3,
  kind: "steady",
  limitSeconds: LIMIT_SECONDS,
  metrics: { p99: lower("p99", "ms", { ratio: 0.7 }) },
  async prepare({ system, driver, scaled }) {
    const topic = await Topic.create(driver, system, SHAPE);
    return {
      run: async () => ({
        p99: await topic.runWorkers("time", WORKERS, scaled(TIMED_RECORDS), PER_SECOND, 0),
      }),
      finish: () => topic.verifyAndDelete(),
    };
  },
});

export const queueJoinRow = defineRow({
  name: "queue-join",
  title: "Start the first worker of a share group, 3 replicas",
  brokers: 3,
  kind: "event",
  metrics: { firstRecord: lower("until the first record", "s", { value: 1 }) },
  async prepare({ system, driver }) {
    const topic = await Topic.create(driver, system, SHAPE);
    await topic.produce(100);
    // Loads the client's classes, and makes the internal topic.
    await topic.runWorkers("first");
    return {
      run: async () => ({ firstRecord: await topic.runWorkers("first") }),
      finish: () => topic.verifyAndDelete(),
    };
  },
});

/** Each run has a cluster of its own, since a broker keeps a group's records in memory for some minutes after it. */
export const queueDelayedRow = defineRow({
  name: "queue-delayed",
  title: "Deliver on time while a million delayed records wait, 3 replicas",
  brokers: 0,
  only: "Millrace",
  kind: "long",
  metrics: {
    memory: lower("more memory, largest broker", "MB", { value: 100 }),
    late: lower("p99 after their time", "ms", { value: 100 }),
  },
  prepare: async ({ prepareCluster, driver, scaled }) => ({
    async run() {
      const system = await prepareCluster({ brokers: 3 });
      await system.start();
      const create = (): Promise<Topic> => Topic.create(driver, system, { ...SHAPE, recordBytes: 100 });
      const [warmUp, topic] = [await create(), await create()];
      const time = (on: Topic): Promise<number> =>
        on.runWorkers("time", WORKERS, scaled(TIMED_RECORDS), PER_SECOND, DELAY_MS);
      await topic.runWorkers("postpone", scaled(1_000_000));
      await time(warmUp);
      const before = system.brokers.map((broker) => ({ pid: broker.pid(), mib: residentMib(broker.pid()) }));
      // The timed records lie behind the million, so the leader tracks all of those before it delivers one.
      const late = await time(topic);
      const memory = MB_PER_MIB * Math.max(...before.map(({ pid, mib }) => residentMib(pid) - mib));
      for (const each of [warmUp, topic]) await each.verifyAndDelete();
      await system.stop();
      return { memory, late };
    },
  }),
});
