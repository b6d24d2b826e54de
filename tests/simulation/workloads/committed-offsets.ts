import { ErrorCode, OffsetCommit, OffsetFetch } from "@millrace/protocol";
import type { Client, TopicPartition } from "../world/client.ts";
import { retryUntilDefinite } from "./retry.ts";

export function commit(
  client: Client,
  groupId: string,
  topicPartition: TopicPartition,
  offset: number,
  member = { memberId: "", generationId: -1 },
): Promise<{ errorCode: number }> {
  const topics = [
    {
      name: topicPartition.topic,
      partitions: [{ partitionIndex: topicPartition.partition, committedOffset: offset }],
    },
  ];
  const request = {
    groupId,
    memberId: member.memberId,
    generationIdOrMemberEpoch: member.generationId,
    topics,
  };
  return retryUntilDefinite(
    client,
    async () => (await client.send(OffsetCommit, 9, request))?.topics[0]?.partitions[0],
  );
}

/** A group's committed offset, or -1, once no transaction may still change it. */
export async function committedOffset(
  client: Client,
  groupId: string,
  topicPartition: TopicPartition,
): Promise<number> {
  const topics = [{ name: topicPartition.topic, partitionIndexes: [topicPartition.partition] }];
  const result = await retryUntilDefinite(client, async () => {
    const reply = await client.send(OffsetFetch, 7, { groupId, topics, requireStable: true });
    if (reply?.errorCode !== ErrorCode.NONE)
      return reply && { errorCode: reply.errorCode, committedOffset: -1 };
    return reply.topics[0]?.partitions[0];
  });
  return Number(result.committedOffset);
}
