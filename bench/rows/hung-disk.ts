import { existsSync, mkdtempSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { errorName, Metadata } from "@millrace/protocol";
import { invariant } from "@millrace/runtime";
import { batchOf, createTopic, LoopDisk, only, produce, until, WireClient } from "@millrace/tests";
import { uniqueName } from "../load/topic.ts";
import { defineRow } from "../method/row.ts";
import { GIB } from "../method/usage.ts";
import type { System } from "../systems/system.ts";
import { lower } from "./metrics.ts";

const PARTITIONS = 4;
const WINDOW_MS = 8000;
const RECORD = batchOf(["x".repeat(100)]);

/** Broker 1 leads every partition, and has two log folders. Of these two partitions, one lies in each. */
interface Subject {
  readonly system: System;
  readonly topic: string;
  readonly healthy: number;
  readonly hung: number;
}

const addressOf = ({ bootstrap }: System, brokerId: number): string =>
  bootstrap.split(",")[brokerId - 1] ?? "";

async function withClient<Result>(
  system: System,
  brokerId: number,
  use: (client: WireClient) => Promise<Result>,
): Promise<Result> {
  const client = await WireClient.connect(addressOf(system, brokerId));
  return use(client).finally(() => client.close());
}

async function isWritten(client: WireClient, topic: string, partition: number): Promise<boolean> {
  return (await produce(client, topic, RECORD, { partition })).errorCode === 0;
}

async function createSubject(system: System, disk: LoopDisk): Promise<Subject> {
  const topic = uniqueName("hung");
  const partitions = [...Array(PARTITIONS).keys()];
  await withClient(system, 1, async (client) => {
    const replicas = partitions.map(() => [1, 2, 3]);
    await createTopic(client, topic, { replicas, configs: { "min.insync.replicas": "2" } });
    for (const partition of partitions) await until(() => isWritten(client, topic, partition));
  });
  const isOnDisk = (partition: number): boolean => existsSync(join(disk.path, `${topic}-${partition}`));
  const [hung, healthy] = [partitions.find(isOnDisk), partitions.find((each) => !isOnDisk(each))];
  invariant(hung !== undefined && healthy !== undefined, "both folders hold a partition");
  return { system, topic, healthy, hung };
}

/** Writes one record after another to the healthy disk. Gives their times in milliseconds, sorted. */
function timeWrites({ system, topic, healthy }: Subject, durationMs: number): Promise<number[]> {
  return withClient(system, 1, async (client) => {
    const times: number[] = [];
    for (const endMs = performance.now() + durationMs; performance.now() < endMs; ) {
      const startMs = performance.now();
      const { errorCode } = await produce(client, topic, RECORD, { partition: healthy });
      if (errorCode !== 0) throw new Error(`${system.name} answered a produce with ${errorName(errorCode)}.`);
      times.push(performance.now() - startMs);
    }
    return times.sort((a, b) => a - b);
  });
}

/** Until the hung partition takes a write: on another broker, or on broker 1 once its disk is thawed. */
async function timeResumption({ system, topic, hung }: Subject): Promise<number> {
  const startMs = performance.now();
  let isDone = false;
  // One write, as retries to a broker that hangs would each take one of Kafka's request threads.
  const first = withClient(system, 1, async (client) => {
    if (await isWritten(client, topic, hung)) isDone = true;
  });
  await withClient(system, 2, async (client) => {
    while (!isDone) {
      const { partitions } = only((await client.call(Metadata, 9, { topics: [{ name: topic }] })).topics);
      const leaderId = partitions.find(({ partitionIndex }) => partitionIndex === hung)?.leaderId ?? 1;
      if (leaderId > 1 && (await withClient(system, leaderId, (next) => isWritten(next, topic, hung)))) break;
      await setTimeout(50);
    }
  });
  const seconds = (performance.now() - startMs) / 1000;
  await first;
  return seconds;
}

const p99Of = (sorted: readonly number[]): number => sorted[Math.floor(sorted.length * 0.99)] ?? Number.NaN;

export const hungDiskRow = defineRow({
  name: "hung-disk",
  title: "Freeze one of a leader's two disks for 8 s",
  brokers: 0,
  kind: "long",
  onRequest: !LoopDisk.isAvailable,
  metrics: {
    p99: lower("p99 on the other disk", "ms"),
    growth: lower("that p99 over the usual", "x", { value: 2 }),
    slowest: lower("slowest write on the other disk", "ms"),
    seconds: lower("until the frozen disk's partition takes a write", "s", { value: 5 }),
  },
  async prepare({ prepareCluster, scaled }) {
    const disk = new LoopDisk(GIB);
    const firstLogDirs = [mkdtempSync(join(tmpdir(), "logs-")), disk.path];
    const system = await prepareCluster({ brokers: 3, firstLogDirs });
    await system.start();
    await timeWrites(await createSubject(system, disk), scaled(2 * WINDOW_MS));
    return {
      async run() {
        const subject = await createSubject(system, disk);
        const usual = await timeWrites(subject, scaled(WINDOW_MS));
        disk.freeze();
        const [times, seconds] = await Promise.all([
          timeWrites(subject, WINDOW_MS),
          timeResumption(subject),
          setTimeout(WINDOW_MS).then(() => disk.thaw()),
        ]);
        // Long enough for the folder to count as healthy again, and so to get new partitions.
        await setTimeout(WINDOW_MS / 2);
        return {
          p99: p99Of(times),
          growth: p99Of(times) / p99Of(usual),
          slowest: times.at(-1) ?? 0,
          seconds,
        };
      },
      async finish() {
        await system.stop();
        disk.destroy();
      },
    };
  },
});
