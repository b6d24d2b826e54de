import { existsSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
import { EveryPartition } from "../load/every-partition.ts";
import { secondsOf } from "../load/timing.ts";
import { Topic } from "../load/topic.ts";
import { type Context, defineRow } from "../method/row.ts";
import { peakResidentMib, withUsage } from "../method/usage.ts";
import { AS_KAFKA, lower } from "./metrics.ts";

const TOPICS = 10;
const CALM_MS = 4000;
const EXIT_POLL_MS = 50;
const IDLE_MS = 5000;
const REQUEST_TIMEOUT_MS = 30_000;

export const manyPartitionsRow = defineRow({
  name: "partitions-10000",
  title: "10,000 partitions with 3 replicas",
  brokers: 0,
  kind: "long",
  metrics: {
    create: lower("create", "s", AS_KAFKA),
    restart: lower("restart a broker", "s", AS_KAFKA),
    idleCpu: lower("idle CPU", "% of a core", AS_KAFKA),
    memory: lower("memory, all servers", "MiB"),
  },
  prepare: async (context) => ({ run: () => measurePartitions(context, context.scaled(10_000)) }),
});

/** Creation and the restart both end when every replica is in sync and every preferred leader serves. */
export async function measurePartitions(
  { prepareCluster, driver, scaled }: Context,
  partitions: number,
): Promise<Record<"create" | "restart" | "idleCpu" | "memory", number>> {
  const system = await prepareCluster({ brokers: 3 });
  await system.start();
  const topics: Topic[] = [];
  const shape = { partitions: Math.ceil(partitions / TOPICS), replicas: 3, recordBytes: 100 };
  const create = await secondsOf(async () => {
    while (topics.length < TOPICS) topics.push(await Topic.create(driver, system, shape));
  });
  const [probed] = topics;
  await probed?.withProbe(REQUEST_TIMEOUT_MS, async () => undefined);

  await setTimeout(scaled(CALM_MS));
  const idle = await withUsage(system, () => secondsOf(() => setTimeout(scaled(IDLE_MS))));

  const broker = await system.victim();
  const restart = await secondsOf(async () => {
    await broker.stop();
    await broker.start();
    for (const topic of topics) await topic.settle();
  });
  await probed?.verify();
  await system.stop();
  return { create, restart, idleCpu: (100 * idle.cpuSeconds) / idle.result, memory: idle.memory.clusterMib };
}

/** Creation and both starts end when every replica is in sync and every preferred leader leads. */
export async function measureLifeCycle(
  { prepareCluster }: Context,
  partitions: number,
): Promise<Record<"create" | "write" | "failover" | "recover" | "restart" | "memory", number>> {
  const system = await prepareCluster({ brokers: 3 });
  await system.start();
  const load = new EveryPartition(system, partitions);
  const broker = await system.victim();
  let memory = 0;
  const notePeaks = (): void => {
    memory = Math.max(memory, ...system.brokers.map(({ pid }) => peakResidentMib(pid())));
  };

  const create = await secondsOf(() => load.create().then(() => load.settle()));
  const write = await secondsOf(() => load.write().then(() => load.verify()));
  notePeaks();
  const failover = await secondsOf(() => broker.kill().then(() => load.write()));
  const recover = await secondsOf(() => broker.start().then(() => load.settle()));
  const restart = await secondsOf(async () => {
    memory = Math.max(memory, await peakMibUntilExit(broker.pid(), broker.stop()));
    await broker.start();
    await load.settle();
  });
  await load.verify();
  notePeaks();
  await load.close();
  await system.stop();
  return { create, write, failover, recover, restart, memory };
}

/** A process's peak goes with it, so it is read again and again while the process ends. */
async function peakMibUntilExit(pid: number, exit: Promise<unknown>): Promise<number> {
  let peakMib = peakResidentMib(pid);
  const timer = setInterval(() => {
    // Only this process can reap its child, so the file cannot go between the two calls.
    if (existsSync(`/proc/${pid}`)) peakMib = peakResidentMib(pid) || peakMib;
  }, EXIT_POLL_MS);
  await exit.finally(() => clearInterval(timer));
  return peakMib;
}
