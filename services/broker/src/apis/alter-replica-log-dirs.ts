import { AlterReplicaLogDirs, ErrorCode, Operation, ResourceType } from "@millrace/protocol";
import { StorageError } from "@millrace/storage";
import { type BrokerServices, defineApi } from "./request-context.ts";

const access = { operation: Operation.ALTER, resource: ResourceType.CLUSTER };

/** Answers at once. DescribeLogDirs shows a future replica until the move has ended. */
export const alterReplicaLogDirs = defineApi(
  AlterReplicaLogDirs,
  { versions: [0, 2], access },
  ({ dirs }, { broker, caller }) => {
    const isAllowed = caller.mayOnCluster(Operation.ALTER);
    // Where a partition is named twice, the last folder counts.
    const wanted = new Map<string, Map<number, string>>();
    for (const { path, topics } of dirs) {
      for (const { name, partitions } of topics) {
        for (const index of partitions) wanted.set(name, (wanted.get(name) ?? new Map()).set(index, path));
      }
    }
    const results = [...wanted].map(([topicName, paths]) => ({
      topicName,
      partitions: [...paths].map(([partitionIndex, path]) => ({
        partitionIndex,
        errorCode: isAllowed
          ? move(broker, topicName, partitionIndex, path)
          : ErrorCode.CLUSTER_AUTHORIZATION_FAILED,
      })),
    }));
    return { results };
  },
);

function move(
  { replicas, image, host }: BrokerServices,
  topic: string,
  partition: number,
  path: string,
): ErrorCode {
  const { store } = replicas;
  if (!store.paths.includes(path)) return ErrorCode.LOG_DIR_NOT_FOUND;
  const replica = replicas.get(topic, partition);
  if (replica?.isOffline) return ErrorCode.KAFKA_STORAGE_ERROR;
  try {
    if (replica !== undefined && store.get(replica.id.topicId, partition) !== undefined) {
      store.move(replica.id, path);
      return ErrorCode.NONE;
    }
    // Kafka's reassignment tool asks before the replica has come to this broker, and goes on asking until it has.
    store.preferFolder({ topic, partition }, path);
  } catch (error) {
    if (!(error instanceof StorageError)) throw error;
    host.logger.warn(`A move of a replica to ${path} was refused. ${error.message}`);
    return ErrorCode.KAFKA_STORAGE_ERROR;
  }
  const exists = image.partition(topic, partition) !== undefined;
  return exists ? ErrorCode.REPLICA_NOT_AVAILABLE : ErrorCode.UNKNOWN_TOPIC_OR_PARTITION;
}
