import {
  type DescribableLogDirTopic,
  DescribeLogDirs,
  ErrorCode,
  Operation,
  ResourceType,
} from "@millrace/protocol";
import { groupBy } from "@millrace/runtime";
import type { Log } from "@millrace/storage";
import { defineApi } from "./request-context.ts";

const access = { operation: Operation.DESCRIBE, resource: ResourceType.CLUSTER };

export const describeLogDirs = defineApi(
  DescribeLogDirs,
  { versions: [0, 4], access },
  ({ topics }, { broker, caller }) => {
    if (!caller.mayOnCluster(Operation.DESCRIBE))
      return { errorCode: ErrorCode.CLUSTER_AUTHORIZATION_FAILED };
    const isWanted = filterOf(topics);
    const results = broker.replicas.store
      .describeDirs()
      .map(({ path, failure, totalBytes, usableBytes, logs }) => ({
        errorCode: failure === undefined ? ErrorCode.NONE : ErrorCode.KAFKA_STORAGE_ERROR,
        logDir: path,
        totalBytes,
        usableBytes,
        topics: [...groupBy(logs.filter(isWanted), (log) => log.topic)].map(([name, ofTopic]) => ({
          name,
          partitions: ofTopic.map((log) => ({ partitionIndex: log.partition, partitionSize: log.sizeBytes })),
        })),
      }));
    return { results };
  },
);

function filterOf(topics: readonly DescribableLogDirTopic[] | null): (log: Log) => boolean {
  if (topics === null) return () => true;
  const wanted = new Map(
    [...groupBy(topics, ({ topic }) => topic)].map(([name, entries]) => [
      name,
      new Set(entries.flatMap(({ partitions }) => partitions)),
    ]),
  );
  return (log) => wanted.get(log.topic)?.has(log.partition) === true;
}
