import { isInternalTopic, type PartitionState, topicNameProblem } from "@millrace/metadata";
import {
  DescribeTopicPartitions,
  type DescribeTopicPartitionsResponsePartition,
  type DescribeTopicPartitionsResponseTopic,
  ErrorCode,
  errorResponse,
  type Input,
  Operation,
  ResourceType,
} from "@millrace/protocol";
import { liveNodes } from "../cluster/nodes.ts";
import { defineApi } from "./request-context.ts";

const access = { operation: Operation.DESCRIBE, resource: ResourceType.TOPIC };

type TopicEntry = Input<DescribeTopicPartitionsResponseTopic>;

/** One page of partitions, in the order of their topics' names. The cursor names the first of the next page. */
export const describeTopicPartitions = defineApi(
  DescribeTopicPartitions,
  { versions: [0, 0], access },
  (request, { broker, caller, origin }) => {
    const { image, settings } = broker;
    const { cursor } = request;
    const asked = new Set(request.topics.map(({ name }) => name));
    if (cursor !== null && (cursor.partitionIndex < 0 || (asked.size > 0 && !asked.has(cursor.topicName))))
      return errorResponse(DescribeTopicPartitions, request, ErrorCode.INVALID_REQUEST);

    const names = [...(asked.size > 0 ? asked : image.topics.keys())]
      .filter((name) => name >= (cursor?.topicName ?? ""))
      .sort();
    const reachable = new Set(liveNodes(image, origin.listener).map(({ nodeId }) => nodeId));
    const topics: TopicEntry[] = [];
    let room = Math.max(
      1,
      Math.min(request.responsePartitionLimit, settings["max.request.partition.size.limit"]),
    );
    let nextCursor = null;
    for (const name of names) {
      if (asked.size > 0 && !caller.may(Operation.DESCRIBE, ResourceType.TOPIC, name)) {
        topics.push({ name, errorCode: ErrorCode.TOPIC_AUTHORIZATION_FAILED });
        continue;
      }
      if (nextCursor !== null || !caller.mayWithoutAudit(Operation.DESCRIBE, ResourceType.TOPIC, name))
        continue;
      const first = name === cursor?.topicName ? cursor.partitionIndex : 0;
      if (room === 0) {
        nextCursor = { topicName: name, partitionIndex: first };
        continue;
      }
      const topic = image.topics.get(name);
      const page = topic?.partitions.slice(first, first + room) ?? [];
      topics.push({
        name,
        errorCode: topic === undefined ? errorOfMissing(name) : ErrorCode.NONE,
        topicId: topic?.id,
        isInternal: isInternalTopic(name),
        partitions: page.map((partition) => describePartition(partition, reachable)),
        topicAuthorizedOperations: caller.authorizedOperations(ResourceType.TOPIC, name),
      });
      room -= page.length;
      const partitionIndex = first + page.length;
      if (partitionIndex < (topic?.partitions.length ?? 0)) nextCursor = { topicName: name, partitionIndex };
    }
    return { topics, nextCursor };
  },
);

function errorOfMissing(name: string): ErrorCode {
  return topicNameProblem(name) === undefined
    ? ErrorCode.UNKNOWN_TOPIC_OR_PARTITION
    : ErrorCode.INVALID_TOPIC_EXCEPTION;
}

function describePartition(
  { index, leader, leaderEpoch, replicas, isr, eligible, lastKnown, offline }: PartitionState,
  reachable: ReadonlySet<number>,
): Input<DescribeTopicPartitionsResponsePartition> {
  return {
    partitionIndex: index,
    leaderId: reachable.has(leader) ? leader : -1,
    leaderEpoch,
    replicaNodes: replicas,
    isrNodes: isr,
    eligibleLeaderReplicas: eligible,
    lastKnownElr: lastKnown,
    offlineReplicas: replicas.filter((id) => !reachable.has(id) || offline.includes(id)),
  };
}
