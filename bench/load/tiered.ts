import { AlterPartitionReassignments, errorName, Metadata } from "@millrace/protocol";
import type { ObjectStore } from "@millrace/remote";
import { until } from "@millrace/runtime/testing";
import { listOffset, only, WireClient } from "@millrace/tests";
import { MIB } from "../method/usage.ts";
import type { System } from "../systems/system.ts";
import { secondsOf } from "./timing.ts";
import type { Topic } from "./topic.ts";

const EARLIEST_LOCAL = -4;
const LIST_OFFSETS_VERSION = 9;
const WAIT_MS = 300_000;

async function withClient<Result>(
  address: string,
  work: (client: WireClient) => Promise<Result>,
): Promise<Result> {
  const client = await WireClient.connect(address.split(",")[0] ?? "");
  return work(client).finally(() => client.close());
}

async function describe(client: WireClient, { name }: Topic) {
  const { brokers, topics } = await client.call(Metadata, 9, { topics: [{ name }] });
  return { brokers, partitions: only(topics).partitions };
}

/** Over the partitions of the topic. */
async function localStartSum(system: System, topic: Topic): Promise<number> {
  const { brokers, partitions } = await withClient(system.bootstrap, (client) => describe(client, topic));
  let total = 0;
  for (const { partitionIndex: partition, leaderId } of partitions) {
    const { host, port } = only(brokers.filter(({ nodeId }) => nodeId === leaderId));
    const options = { partition, timestamp: EARLIEST_LOCAL, version: LIST_OFFSETS_VERSION };
    const { offset } = await withClient(`${host}:${port}`, (client) =>
      listOffset(client, topic.name, options),
    );
    total += Number(offset);
  }
  return total;
}

/** Of whole segments, also those that no manifest has recorded yet. */
export async function storedBytes(store: ObjectStore): Promise<number> {
  let bytes = 0;
  for await (const { key, size } of store.list("")) if (key.endsWith(".log")) bytes += size;
  return bytes;
}

/** Waits until the brokers have no more than so many of the topic's records. */
export async function untilLocal(system: System, topic: Topic, records: number): Promise<void> {
  await until(async () => topic.written - (await localStartSum(system, topic)) <= records, WAIT_MS);
}

/** Adds the other of two brokers to a partition, gives the seconds until it is in sync, and takes it away again. */
export function timeNewReplica(system: System, topic: Topic): Promise<number> {
  return withClient(system.bootstrap, async (client) => {
    const { brokers, partitions } = await describe(client, topic);
    const { leaderId } = only(partitions);
    const other = only(brokers.filter(({ nodeId }) => nodeId !== leaderId)).nodeId;
    const assign = async (replicas: number[]): Promise<void> => {
      const topics = [{ name: topic.name, partitions: [{ partitionIndex: 0, replicas }] }];
      const { responses } = await client.call(AlterPartitionReassignments, 0, { topics, timeoutMs: WAIT_MS });
      const { errorCode } = only(only(responses).partitions);
      if (errorCode !== 0) throw new Error(`The reassignment was refused with ${errorName(errorCode)}.`);
      await until(
        async () => only((await describe(client, topic)).partitions).isrNodes.length === replicas.length,
        WAIT_MS,
      );
    };
    const seconds = await secondsOf(() => assign([leaderId, other]));
    await assign([leaderId]);
    return seconds;
  });
}

export async function segmentKeys(store: ObjectStore): Promise<string[]> {
  const keys: string[] = [];
  for await (const { key } of store.list("")) if (key.endsWith(".log")) keys.push(key);
  return keys;
}

/** Reads each object whole, one after the other, and gives MiB/s. */
export async function download(store: ObjectStore, keys: readonly string[]): Promise<number> {
  let bytes = 0;
  const seconds = await secondsOf(async () => {
    for (const key of keys) bytes += (await store.get(key))?.bytes.length ?? Number.NaN;
  });
  return bytes / MIB / seconds;
}
