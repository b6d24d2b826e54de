import {
  type DescribableLogDirTopic,
  DescribeLogDirs,
  type DescribeLogDirsTopic,
  ErrorCode,
  Operation,
  ResourceType,
} from "@millrace/protocol";
import { groupBy } from "@millrace/runtime";
import type { FutureReplica, Log, LogId } from "@millrace/storage";
import { defineApi } from "./request-context.ts";

const access = { operation: Operation.DESCRIBE, resource: ResourceType.CLUSTER };

export const describeLogDirs = defineApi(
  DescribeLogDirs,
  { versions: [0, 5], access },
  ({ topics }, { broker, caller }) => {
    if (!caller.mayOnCluster(Operation.DESCRIBE))
      return { errorCode: ErrorCode.CLUSTER_AUTHORIZATION_FAILED };
    const isWanted = filterOf(topics);
    const results = broker.replicas.store
      .describeDirs()
      .map(({ path, failure, totalBytes, usableBytes, logs, futures }) => ({
        errorCode: failure === undefined ? ErrorCode.NONE : ErrorCode.KAFKA_STORAGE_ERROR,
        logDir: path,
        totalBytes,
        usableBytes,
        topics: topicsOf(logs.filter(isWanted), futures.filter(isWanted)),
      }));
    return { results };
  },
);

function topicsOf(logs: readonly Log[], futures: readonly FutureReplica[]): DescribeLogDirsTopic[] {
  return [...groupBy([...logs, ...futures], ({ topic }) => topic)].map(([name, replicas]) => ({
    name,
    partitions: replicas.map((replica) => ({
      partitionIndex: replica.partition,
      partitionSize: replica.sizeBytes,
      offsetLag: "offsetLag" in replica ? replica.offsetLag : 0,
      isFutureKey: "offsetLag" in replica,
    })),
  }));
}

function filterOf(topics: readonly DescribableLogDirTopic[] | null): (log: LogId) => boolean {
  if (topics === null) return () => true;
  const wanted = new Map(
    [...groupBy(topics, ({ topic }) => topic)].map(([name, entries]) => [
      name,
      new Set(entries.flatMap(({ partitions }) => partitions)),
    ]),
  );
  return (log) => wanted.get(log.topic)?.has(log.partition) === true;
}
