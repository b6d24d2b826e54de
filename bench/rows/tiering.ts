import { setTimeout } from "node:timers/promises";
import { until } from "@millrace/runtime/testing";
import { newFolderStore, startS3Server } from "@millrace/tests/s3";
import { consumeUndecoded, produceReadyMade } from "../load/ready-made.ts";
import { download, segmentKeys, storedBytes, timeNewReplica, untilLocal } from "../load/tiered.ts";
import { Topic } from "../load/topic.ts";
import { type Context, defineRow, type Row } from "../method/row.ts";
import { GIB, MB_PER_MIB, MIB, peakResidentMib } from "../method/usage.ts";
import type { ServerSettings, System } from "../systems/system.ts";
import { higher, lower } from "./metrics.ts";

const RECORD_BYTES = 1024;
const ONE_PARTITION = { partitions: 1, replicas: 1, recordBytes: RECORD_BYTES };
const HISTORY_RECORDS = (2 * GIB) / RECORD_BYTES;
const SEGMENT_BYTES = 16 * MIB;
const PLAIN = { "segment.bytes": SEGMENT_BYTES };
const TIERED = { ...PLAIN, "remote.storage.enable": "true" };
const ALL_REMOTE = { ...TIERED, "local.retention.ms": 1 };
const TAIL_BYTES = 64 * MIB;
const SHORT_TAIL = { ...TIERED, "local.retention.bytes": TAIL_BYTES };
const MAX_TAIL_RECORDS = (TAIL_BYTES + 2 * SEGMENT_BYTES) / RECORD_BYTES;
/** Uploads and local deletions happen during a run, and not half a minute after it. */
const EAGER = { "remote.log.manager.task.interval.ms": 100, "log.retention.check.interval.ms": 500 };
const ADDED_DELAY_MS = 50;
const IDLE_MS = 2000;
const OWN_CLUSTER = { brokers: 0, only: "Millrace", kind: "event" } as const;

const toMib = (records: number): number => (records * RECORD_BYTES) / MIB;

async function startCluster(
  { prepareCluster }: Context,
  settings: ServerSettings,
  brokers = 1,
): Promise<System> {
  const system = await prepareCluster({ brokers, settings: { ...EAGER, ...settings } });
  await system.start();
  return system;
}

async function newTopic(
  { driver }: Context,
  system: System,
  configs: Record<string, string | number>,
  partitions = 1,
): Promise<Topic> {
  const topic = await Topic.create(driver, system, { ...ONE_PARTITION, partitions });
  await topic.configure(configs);
  return topic;
}

/** One partition, of which no record is left on the broker. */
async function remoteBacklog(context: Context, system: System, records: number): Promise<Topic> {
  const topic = await newTopic(context, system, PLAIN);
  await produceReadyMade(system, topic, context.scaled(records));
  await topic.configure(ALL_REMOTE);
  await untilLocal(system, topic, 0);
  return topic;
}

const produceRow = defineRow({
  ...OWN_CLUSTER,
  name: "tiered-produce",
  title: "Produce 1 KB records while they are tiered to a folder",
  metrics: {
    plain: higher("not tiered", "MiB/s"),
    tiered: higher("tiered", "MiB/s"),
    kept: higher("throughput kept", "%", { value: 85 }),
    uploaded: higher("uploaded by the producer's end", "%"),
  },
  async prepare(context) {
    const store = await newFolderStore();
    const [system, objects] = [await startCluster(context, store.settings), await store.open()];
    async function turn(configs: typeof PLAIN): Promise<{ rate: number; uploaded: number }> {
      const topic = await newTopic(context, system, configs, 6);
      const rate = toMib(await topic.produce(context.scaled(1_500_000)));
      const uploaded = (100 * (await storedBytes(objects))) / (topic.written * RECORD_BYTES);
      await topic.verifyAndDelete();
      await until(async () => (await segmentKeys(objects)).length === 0);
      return { rate, uploaded };
    }
    await turn(TIERED);
    return {
      async run() {
        const [{ rate: plain }, { rate: tiered, uploaded }] = [await turn(PLAIN), await turn(TIERED)];
        return { plain, tiered, kept: (100 * tiered) / plain, uploaded };
      },
      finish: () => system.stop().then(store.remove),
    };
  },
});

const readRow = defineRow({
  ...OWN_CLUSTER,
  name: "tiered-read",
  title: "Read one partition's backlog from S3",
  metrics: {
    download: higher("a plain download", "MiB/s"),
    fetch: higher("fetched without decoding", "MiB/s"),
    share: higher("that over the download", "%", { value: 70 }),
    consumer: higher("the Java consumer", "MiB/s"),
  },
  async prepare(context) {
    const s3 = await startS3Server();
    const store = await s3.newStore();
    const system = await startCluster(context, {
      ...store.settings,
      "remote.storage.s3.endpoint": s3.endpoint,
    });
    const topic = await remoteBacklog(context, system, 750_000);
    const objects = await store.open();
    const keys = await segmentKeys(objects);
    await topic.verify();
    await download(objects, keys);
    return {
      async run() {
        const [plain, fetch] = [await download(objects, keys), toMib(await consumeUndecoded(system, topic))];
        return {
          download: plain,
          fetch,
          share: (100 * fetch) / plain,
          consumer: toMib(await topic.consume()),
        };
      },
      async finish() {
        objects.close();
        await system.stop().finally(s3.stop);
      },
    };
  },
});

const slowStoreRow = defineRow({
  ...OWN_CLUSTER,
  name: "tiered-slow",
  title: `Read one partition's backlog from S3, with ${ADDED_DELAY_MS} ms added to each request`,
  metrics: {
    consumer: higher("the Java consumer", "MiB/s", { value: 50 }),
    alone: lower("p99 of a local topic, alone", "ms"),
    beside: lower("p99 beside the consumer", "ms"),
    ratio: lower("that p99 over the usual", "x", { value: 1.5 }),
    besideLocal: lower("p99 beside a consumer of a local backlog", "ms"),
  },
  async prepare(context) {
    const s3 = await startS3Server();
    const system = await startCluster(context, (await s3.newStore()).settings);
    const [backlog, local] = [
      await remoteBacklog(context, system, 400_000),
      await newTopic(context, system, PLAIN),
    ];
    const localBacklog = await newTopic(context, system, PLAIN);
    await produceReadyMade(system, localBacklog, backlog.written);
    const idle = (): Promise<void> => setTimeout(context.scaled(IDLE_MS));
    await local.latencyDuring("consumed", () => backlog.verify().then(idle));
    s3.proxy.faults = { delayMs: ADDED_DELAY_MS };
    return {
      async run() {
        let consumer = 0;
        const alone = await local.latencyDuring("consumed", idle);
        const beside = await local.latencyDuring("consumed", async () => {
          consumer = toMib(await backlog.consume());
        });
        const { p99: besideLocal } = await local.latencyDuring("consumed", async () => {
          await localBacklog.consume();
        });
        return { consumer, alone: alone.p99, beside: beside.p99, ratio: beside.p99 / alone.p99, besideLocal };
      },
      finish: () => system.stop().finally(s3.stop),
    };
  },
});

const newReplicaRow = defineRow({
  ...OWN_CLUSTER,
  name: "tiered-replica",
  title: "Add a replica to a partition of 2 GiB",
  metrics: {
    plain: lower("until in sync, not tiered", "s"),
    tiered: lower("until in sync, tiered", "s"),
    ratio: higher("sooner with tiering", "times", { value: 5 }),
  },
  async prepare(context) {
    const store = await newFolderStore();
    const system = await startCluster(context, store.settings, 2);
    const topics = {
      plain: await newTopic(context, system, PLAIN),
      tiered: await newTopic(context, system, SHORT_TAIL),
    };
    for (const topic of Object.values(topics))
      await produceReadyMade(system, topic, context.scaled(HISTORY_RECORDS));
    await untilLocal(system, topics.tiered, MAX_TAIL_RECORDS);
    return {
      async run() {
        const [tiered, plain] = [
          await timeNewReplica(system, topics.tiered),
          await timeNewReplica(system, topics.plain),
        ];
        return { plain, tiered, ratio: plain / tiered };
      },
      async finish() {
        await topics.tiered.verify();
        await system.stop().then(store.remove);
      },
    };
  },
});

const memoryRow = defineRow({
  ...OWN_CLUSTER,
  kind: "soak",
  name: "tiered-memory",
  title: "A broker's peak memory with S3, over that of one with no store",
  metrics: {
    small: lower("after writing and reading 512 MiB", "MB", { value: 150 }),
    large: lower("after 2 GiB more", "MB", { value: 150 }),
  },
  async prepare(context) {
    async function peaksWith(settings: ServerSettings, configs: typeof PLAIN): Promise<number[]> {
      const system = await startCluster(context, settings);
      const topic = await newTopic(context, system, configs, 2);
      const peaks: number[] = [];
      for (const records of [HISTORY_RECORDS / 4, HISTORY_RECORDS]) {
        await produceReadyMade(system, topic, context.scaled(records));
        if (configs === SHORT_TAIL) await untilLocal(system, topic, 2 * MAX_TAIL_RECORDS);
        await consumeUndecoded(system, topic);
        peaks.push(Math.max(...system.brokers.map((broker) => peakResidentMib(broker.pid()))) * MB_PER_MIB);
      }
      await system.stop();
      return peaks;
    }
    return {
      async run() {
        const s3 = await startS3Server();
        const settings = { ...(await s3.newStore()).settings, "remote.storage.s3.endpoint": s3.endpoint };
        const tiered = await peaksWith(settings, SHORT_TAIL).finally(s3.stop);
        const [small = Number.NaN, large = Number.NaN] = (await peaksWith({}, PLAIN)).map(
          (peak, index) => (tiered[index] ?? Number.NaN) - peak,
        );
        return { small, large };
      },
    };
  },
});

export const TIERING_ROWS: readonly Row[] = [produceRow, readRow, slowStoreRow, newReplicaRow, memoryRow];
