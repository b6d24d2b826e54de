import { fetchFrom, listOffset, valuesOf, WireClient } from "@millrace/tests";
import { produceUnbatched, sendUnbatched } from "../load/connections.ts";
import { formGroups } from "../load/groups.ts";
import { secondsOf } from "../load/timing.ts";
import { Topic } from "../load/topic.ts";
import { timeBareCopy, withBareAnswerer } from "../method/machine-limit.ts";
import type { Context, Metric, Row, Target } from "../method/row.ts";
import { median } from "../method/statistics.ts";
import { GIB, MIB, withUsage } from "../method/usage.ts";
import type { System } from "../systems/system.ts";
import { lower } from "./metrics.ts";
import { measureLifeCycle, measurePartitions } from "./partitions.ts";

const FACTOR = 10;
/** "No slower", with room for the noise in one run of a short time. */
const FLAT = 1.5;
const LOOK_UPS = 200;
const REQUESTS_EACH = 100;

interface Growth<Key extends string> {
  readonly name: string;
  readonly title: string;
  /** The usual size. The large one is ten times it. */
  readonly size: number;
  readonly figures: Readonly<
    Record<Key, readonly [label: string, unit: string, maxGrowth?: number, maxLarge?: number]>
  >;
  readonly limitSeconds?: number;
  measure(context: Context, size: number): Promise<Record<NoInfer<Key>, number>>;
}

const atMost = (value: number | undefined): Target | undefined =>
  value === undefined ? undefined : { value };

/** The same work at two sizes, each on a new cluster. */
function growthRow<Key extends string>({
  name,
  title,
  size,
  figures,
  limitSeconds,
  measure,
}: Growth<Key>): Row {
  const listed: [string, Growth<Key>["figures"][Key]][] = Object.entries(figures);
  const metrics = listed.flatMap(([key, [label, unit, maxGrowth, maxLarge]]): [string, Metric][] => [
    [`${key}Small`, lower(`${label}, usual size`, unit)],
    [`${key}Large`, lower(`${label}, ten times it`, unit, atMost(maxLarge))],
    [`${key}Growth`, lower(`${label}, growth`, "times", atMost(maxGrowth))],
  ]);
  return {
    name,
    title,
    brokers: 0,
    only: "Millrace",
    onRequest: true,
    kind: "long",
    ...(limitSeconds && { limitSeconds }),
    metrics: Object.fromEntries(metrics),
    prepare: async (context) => ({
      async run() {
        const small: Record<string, number> = await measure(context, context.scaled(size));
        const large: Record<string, number> = await measure(context, FACTOR * context.scaled(size));
        const entries = listed.flatMap(([key]) => {
          const [from = Number.NaN, to = Number.NaN] = [small[key], large[key]];
          return [
            [`${key}Small`, from],
            [`${key}Large`, to],
            [`${key}Growth`, to / from],
          ];
        });
        return Object.fromEntries(entries);
      },
    }),
  };
}

async function onLoneBroker<Result>(
  { prepareCluster, driver }: Context,
  recordBytes: number,
  use: (system: System, topic: Topic) => Promise<Result>,
): Promise<Result> {
  const system = await prepareCluster({ brokers: 1 });
  await system.start();
  const topic = await Topic.create(driver, system, { partitions: 1, replicas: 1, recordBytes });
  const result = await use(system, topic);
  await topic.verify();
  await system.stop();
  return result;
}

async function timeAndMemory(
  system: System,
  work: () => Promise<unknown>,
): Promise<Record<"time" | "memory", number>> {
  const { result: time, memory } = await withUsage(system, () => secondsOf(work));
  return { time, memory: memory.clusterMib };
}

/** The median milliseconds to find the offset of a time, and fetch from there. */
async function lookUpMs(system: System, topic: Topic, fromMs: number): Promise<number> {
  const client = await WireClient.connect(system.bootstrap);
  const lastMs = Number((await listOffset(client, topic.name, { timestamp: -3 })).timestamp);
  const lookUp = async (timestamp: number): Promise<void> => {
    const { offset } = await listOffset(client, topic.name, { timestamp });
    const { records } = await fetchFrom(client, topic.name, offset, { partitionMaxBytes: 1 });
    if (valuesOf(records).length === 0) throw new Error(`No record is at offset ${offset}.`);
  };
  const samples: number[] = [];
  for (let step = 0; step < LOOK_UPS; step++)
    samples.push(await secondsOf(() => lookUp(Math.floor(fromMs + ((lastMs - fromMs) * step) / LOOK_UPS))));
  await client.close();
  return 1000 * median(samples);
}

const TIME_AND_MEMORY = { time: ["time", "s", FACTOR], memory: ["memory", "MiB", FACTOR] } as const;

export const GROWTH_ROWS: readonly Row[] = [
  growthRow({
    name: "growth-partitions",
    title: "From 1,000 partitions to 10,000",
    size: 1000,
    figures: {
      create: ["create", "s", FACTOR],
      restart: ["restart a broker", "s", FACTOR],
      memory: TIME_AND_MEMORY.memory,
    },
    measure: measurePartitions,
  }),
  growthRow({
    name: "partitions-100000",
    title: "From 10,000 partitions with 3 replicas to 100,000",
    size: 10_000,
    limitSeconds: 900,
    figures: {
      create: ["create", "s", FACTOR],
      write: ["write to each and read back", "s", FACTOR],
      failover: ["kill a broker, until each has taken a write", "s", FACTOR],
      recover: ["start the killed broker", "s", FACTOR],
      restart: ["restart a broker", "s", FACTOR],
      memory: ["peak memory, largest broker", "MiB", FACTOR, GIB / MIB],
    },
    measure: measureLifeCycle,
  }),
  growthRow({
    name: "growth-log",
    title: "From 1 GiB of log to 10 GiB",
    size: GIB / 1024,
    figures: {
      ...TIME_AND_MEMORY,
      find: ["find an offset", "ms", FLAT],
      restart: ["clean start", "s", FLAT],
      bare: ["a bare socket-to-file copy", "s"],
    },
    measure: async (context, records) => ({
      ...(await onLoneBroker(context, 1024, async (system, topic) => {
        const fromMs = Date.now();
        const written = await timeAndMemory(system, () => topic.produce(records));
        const broker = await system.victim();
        // Stopping flushes whatever the kernel has not yet written, so only the start is timed.
        await broker.stop();
        const restart = await secondsOf(() => broker.start().then(() => topic.settle()));
        return { ...written, restart, find: await lookUpMs(system, topic, fromMs) };
      })),
      bare: await timeBareCopy(Math.ceil(records / 1024)),
    }),
  }),
  growthRow({
    name: "growth-connections",
    title: "From 200 connections to 2,000, with 100 requests on each",
    size: 200,
    figures: { ...TIME_AND_MEMORY, bare: ["a bare server", "s"] },
    measure: (context, connections) =>
      onLoneBroker(context, 100, async (system, topic) => {
        const load = { connections, requestsEach: REQUESTS_EACH, partitions: 1 };
        const warmUp = { ...load, connections: context.scaled(200) };
        const bare = await withBareAnswerer(async (address) => {
          await sendUnbatched(address, topic, warmUp);
          return secondsOf(() => sendUnbatched(address, topic, load));
        });
        await produceUnbatched(system, topic, warmUp);
        return { ...(await timeAndMemory(system, () => produceUnbatched(system, topic, load))), bare };
      }),
  }),
  growthRow({
    name: "growth-groups",
    title: "From 100 groups to 1,000, each joining and committing 20 times",
    size: 100,
    figures: TIME_AND_MEMORY,
    measure: (context, groups) =>
      onLoneBroker(context, 100, async (system, topic) => {
        await formGroups(system, topic, context.scaled(100));
        return timeAndMemory(system, () => formGroups(system, topic, groups));
      }),
  }),
];
