import { PartitionMap } from "@millrace/metadata";
import { DescribeLogDirs, type DescribeLogDirsRequest, ErrorCode } from "@millrace/protocol";
import { groupBy } from "@millrace/runtime";
import type { KafkaClient } from "../kafka/client.ts";
import { leaderOf } from "../kafka/leaders.ts";
import { failureOf, fromKafka, succeeded, throwIfAllFailed } from "../messages/errors.ts";
import { entriesOf, numbersByTopic, sum } from "../messages/topic-partitions.ts";
import type { BrokerLogDirs, TopicPartition } from "../messages/types.ts";
import { noSuchBroker } from "./configs.ts";
import type { Handler } from "./handler.ts";

type LogDir = BrokerLogDirs["dirs"][number];

const TIMEOUT_MS = 3000;

async function dirsOf(
  client: KafkaClient,
  brokerId: number,
  topics: DescribeLogDirsRequest["topics"] = null,
): Promise<BrokerLogDirs> {
  try {
    const reply = await client.send(brokerId, DescribeLogDirs, { topics }, TIMEOUT_MS);
    const { results } = succeeded(reply, `Broker ${brokerId}`);
    const dirs = results.map((dir) => {
      const sizesWhere = (isFuture: boolean): LogDir["replicas"] =>
        entriesOf(dir.topics)
          .filter(({ isFutureKey }) => isFutureKey === isFuture)
          .map(({ topic, partition, partitionSize }) => ({ topic, partition, sizeBytes: partitionSize }));
      const replicas = sizesWhere(false);
      const failure =
        dir.errorCode === ErrorCode.NONE ? null : fromKafka(dir, `Folder ${dir.logDir}`).failure;
      return {
        path: dir.logDir,
        totalBytes: dir.totalBytes,
        usableBytes: dir.usableBytes,
        sizeBytes: sum(replicas.map(({ sizeBytes }) => sizeBytes)),
        replicas,
        incoming: sizesWhere(true),
        failure,
      };
    });
    return { brokerId, dirs, failure: null };
  } catch (error) {
    return { brokerId, dirs: [], failure: failureOf(error) };
  }
}

export function logDirsOf(
  client: KafkaClient,
  brokerIds: readonly number[] = client.brokers.liveIds,
): Promise<BrokerLogDirs[]> {
  return Promise.all(brokerIds.map((id) => dirsOf(client, id)));
}

export const describeLogDirs: Handler<"DescribeLogDirs"> = async (client, { brokerIds, includeReplicas }) => {
  const missing = brokerIds.find((id) => !client.image.members("broker").has(id));
  if (missing !== undefined) throw noSuchBroker(missing, "brokerIds");
  const brokers = await logDirsOf(client, brokerIds.length > 0 ? [...new Set(brokerIds)] : undefined);
  throwIfAllFailed(brokers);
  if (!includeReplicas) for (const dir of brokers.flatMap(({ dirs }) => dirs)) dir.replicas = [];
  return { brokers };
};

export type SizeOf = (at: TopicPartition, brokerId: number) => number | undefined;

/** Sizes are unknown where a broker does not answer, or the caller may not ask. */
export async function replicaSizes(client: KafkaClient): Promise<SizeOf> {
  return sizesIn(await logDirsOf(client));
}

/** The same for the leaders' replicas of these partitions alone. */
export async function leaderSizes(
  client: KafkaClient,
  partitions: readonly TopicPartition[],
): Promise<SizeOf> {
  const byLeader = [...groupBy(partitions, (at) => leaderOf(client, at))];
  return sizesIn(await Promise.all(byLeader.map(([id, led]) => dirsOf(client, id, numbersByTopic(led)))));
}

function sizesIn(brokers: readonly BrokerLogDirs[]): SizeOf {
  const byBroker = new Map<number, PartitionMap<number>>();
  for (const { brokerId, dirs } of brokers) {
    const sizes = new PartitionMap<number>();
    byBroker.set(brokerId, sizes);
    for (const { replicas } of dirs) for (const replica of replicas) sizes.set(replica, replica.sizeBytes);
  }
  return (at, brokerId) => byBroker.get(brokerId)?.get(at);
}
