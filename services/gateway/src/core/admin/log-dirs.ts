import { PartitionMap } from "@millrace/metadata";
import { DescribeLogDirs, type DescribeLogDirsRequest, ErrorCode } from "@millrace/protocol";
import { groupBy } from "@millrace/runtime";
import { failureOf, fromKafka, succeeded, throwIfAllFailed } from "../failure.ts";
import { leaderOf } from "../leaders.ts";
import type { Answer, Asked, BrokerLogDirs, TopicPartition } from "../messages.ts";
import { numbersByTopic, sum } from "../partitions.ts";
import type { Session } from "../session.ts";
import { noSuchBroker } from "./configs.ts";

const TIMEOUT_MS = 3000;

async function dirsOf(
  session: Session,
  brokerId: number,
  topics: DescribeLogDirsRequest["topics"] = null,
): Promise<BrokerLogDirs> {
  try {
    const { results } = succeeded(
      await session.send(brokerId, DescribeLogDirs, { topics }, TIMEOUT_MS),
      `Broker ${brokerId}`,
    );
    const dirs = results.map((dir) => {
      const replicas = dir.topics.flatMap(({ name, partitions }) =>
        partitions.map((entry) => ({
          topic: name,
          partition: entry.partitionIndex,
          sizeBytes: entry.partitionSize,
        })),
      );
      const failure =
        dir.errorCode === ErrorCode.NONE ? null : fromKafka(dir, `Folder ${dir.logDir}`).failure;
      return {
        path: dir.logDir,
        totalBytes: dir.totalBytes,
        usableBytes: dir.usableBytes,
        sizeBytes: sum(replicas.map(({ sizeBytes }) => sizeBytes)),
        replicas,
        failure,
      };
    });
    return { brokerId, dirs, failure: null };
  } catch (error) {
    return { brokerId, dirs: [], failure: failureOf(error) };
  }
}

export function logDirsOf(
  session: Session,
  brokerIds: readonly number[] = session.core.brokers.liveIds,
): Promise<BrokerLogDirs[]> {
  return Promise.all(brokerIds.map((id) => dirsOf(session, id)));
}

export async function describeLogDirs(
  session: Session,
  { brokerIds, includeReplicas }: Asked<"DescribeLogDirs">,
): Promise<Answer<"DescribeLogDirs">> {
  const missing = brokerIds.find((id) => !session.image.members("broker").has(id));
  if (missing !== undefined) throw noSuchBroker(missing, "brokerIds");
  const brokers = await logDirsOf(session, brokerIds.length > 0 ? [...new Set(brokerIds)] : undefined);
  throwIfAllFailed(brokers);
  if (!includeReplicas) for (const dir of brokers.flatMap(({ dirs }) => dirs)) dir.replicas = [];
  return { brokers };
}

export type SizeOf = (at: TopicPartition, brokerId: number) => number | undefined;

/** Sizes are unknown where a broker does not answer, or the caller may not ask. */
export async function replicaSizes(session: Session): Promise<SizeOf> {
  return sizesIn(await logDirsOf(session));
}

/** The same for the leaders' replicas of these partitions alone. */
export async function leaderSizes(session: Session, partitions: readonly TopicPartition[]): Promise<SizeOf> {
  const byLeader = [...groupBy(partitions, (at) => leaderOf(session, at))];
  return sizesIn(await Promise.all(byLeader.map(([id, led]) => dirsOf(session, id, numbersByTopic(led)))));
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
