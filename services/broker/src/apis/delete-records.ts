import { isInternalTopic } from "@millrace/metadata";
import {
  DeleteRecords,
  type DeleteRecordsPartitionResult,
  ErrorCode,
  Operation,
  ResourceType,
} from "@millrace/protocol";
import { StorageError } from "@millrace/storage";
import type { DelayedOperation } from "../purgatory/purgatory.ts";
import type { PartitionLeader } from "../replication/leader/partition-leader.ts";
import { type BrokerServices, defineApi, leadersOf } from "./request-context.ts";

const HIGH_WATERMARK = -1;

const access = { operation: Operation.DELETE, resource: ResourceType.TOPIC };

interface Deletion {
  readonly leader: PartitionLeader;
  readonly offset: number;
  readonly result: DeleteRecordsPartitionResult;
}

export const deleteRecords = defineApi(
  DeleteRecords,
  { versions: [0, 2], access },
  async (request, context) => {
    const { broker, caller } = context;
    const deletions: Deletion[] = [];
    const topics = request.topics.map(({ name, partitions }) => {
      const leaderOf = leadersOf(context, Operation.DELETE, name);
      return {
        name,
        partitions: partitions.map(({ partitionIndex, offset: asked }) => {
          const leader = leaderOf(partitionIndex);
          if (typeof leader === "number") return { partitionIndex, lowWatermark: -1, errorCode: leader };
          const offset = asked === HIGH_WATERMARK ? leader.log.highWatermark : asked;
          const result = { partitionIndex, lowWatermark: -1, errorCode: deleteBefore(leader, offset) };
          if (result.errorCode !== ErrorCode.NONE) return result;
          caller.audit(DeleteRecords.name, { topic: name, partition: partitionIndex, offset });
          deletions.push({ leader, offset, result });
          return result;
        }),
      };
    });
    if (deletions.length === 0) return { topics };
    if (await checkpoint(broker, deletions))
      await broker.purgatory.awaitAll(deletions.map(delayedDeleteRecords), request.timeoutMs);
    else for (const { result } of deletions) result.errorCode = ErrorCode.KAFKA_STORAGE_ERROR;
    return { topics };
  },
);

function deleteBefore(leader: PartitionLeader, offset: number): ErrorCode {
  if (isInternalTopic(leader.topic)) return ErrorCode.INVALID_TOPIC_EXCEPTION;
  if (!leader.config.cleanupPolicy.includes("delete")) return ErrorCode.POLICY_VIOLATION;
  return leader.deleteRecordsBefore(offset);
}

/** Deleted records must not come back after a crash. */
async function checkpoint({ replicas }: BrokerServices, deletions: readonly Deletion[]): Promise<boolean> {
  try {
    await replicas.store.checkpoint(deletions.map(({ leader }) => leader.log.logDir));
    return true;
  } catch (error) {
    if (error instanceof StorageError) return false;
    throw error;
  }
}

function delayedDeleteRecords({ leader, offset, result }: Deletion): DelayedOperation {
  return {
    start: (done) => leader.whenStartReached(offset, done),
    onComplete(errorCode) {
      result.errorCode = errorCode;
      if (leader.isActive) result.lowWatermark = leader.lowWatermark;
    },
  };
}
