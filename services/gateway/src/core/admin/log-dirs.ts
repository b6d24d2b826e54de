import { DescribeLogDirs, ErrorCode } from "@millrace/protocol";
import { failureOf, fromKafka, succeeded, throwIfAllFailed } from "../failure.ts";
import type { Answer, Asked, BrokerLogDirs, TopicPartition } from "../messages.ts";
import { keyOf, sum } from "../partitions.ts";
import type { Session } from "../session.ts";
import { noSuchBroker } from "./configs.ts";

const TIMEOUT_MS = 3000;

async function dirsOf(session: Session, brokerId: number): Promise<BrokerLogDirs> {
  try {
    const { results } = succeeded(
      await session.send(brokerId, DescribeLogDirs, { topics: null }, TIMEOUT_MS),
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
  const sizes = new Map<string, number>();
  for (const { brokerId, dirs } of await logDirsOf(session)) {
    for (const replica of dirs.flatMap(({ replicas }) => replicas))
      sizes.set(`${brokerId} ${keyOf(replica)}`, replica.sizeBytes);
  }
  return (at, brokerId) => sizes.get(`${brokerId} ${keyOf(at)}`);
}
