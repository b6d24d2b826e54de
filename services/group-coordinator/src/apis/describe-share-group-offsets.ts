import {
  DescribeShareGroupOffsets,
  type DescribeShareGroupOffsetsRequestGroup,
  type DescribeShareGroupOffsetsRequestTopic,
  type DescribeShareGroupOffsetsResponseGroup,
  type DescribeShareGroupOffsetsResponseTopic,
  ErrorCode,
  type Input,
} from "@millrace/protocol";
import type { ShareOffsets } from "../share-state/share-offsets.ts";
import {
  type CallContext,
  checkGroup,
  DESCRIBE_GROUP,
  DESCRIBE_TOPIC,
  defineApi,
  may,
  maySee,
  NO_ROOM_FOR_REPLY,
  REPLY_ENTRY_BYTES,
} from "./context.ts";

const WITHIN_MS = 10_000;
const NO_OFFSET = { startOffset: -1, leaderEpoch: -1, lag: -1 };

export const describeShareGroupOffsets = defineApi(
  DescribeShareGroupOffsets,
  { versions: [0, 1], access: [DESCRIBE_GROUP, DESCRIBE_TOPIC] },
  async (request, context) => {
    const offsets = context.shareOffsets(WITHIN_MS);
    const groups = [];
    for (const group of request.groups)
      groups.push({ groupId: group.groupId, ...(await describeGroup(group, offsets, context)) });
    return { groups };
  },
);

async function describeGroup(
  { groupId, topics: named }: DescribeShareGroupOffsetsRequestGroup,
  offsets: ShareOffsets,
  context: CallContext,
): Promise<Input<DescribeShareGroupOffsetsResponseGroup>> {
  const { caller, groups, image, account } = context;
  const known =
    checkGroup(caller, DESCRIBE_GROUP, groupId) ??
    (await groups.run(groupId, (shard) => [...(shard.shareGroup(groupId)?.stateTopics.values() ?? [])]));
  if (typeof known === "number") return { errorCode: known };
  const wanted =
    named ??
    known
      .filter(
        ({ topicId, topicName }) => image.topicById(topicId) && maySee(caller, DESCRIBE_TOPIC, topicName),
      )
      .map(({ topicName, partitions }) => ({ topicName, partitions: [...partitions] }));
  const count = wanted.reduce((sum, { partitions }) => sum + 1 + partitions.length, 0);
  if (!account.tryCharge(count * REPLY_ENTRY_BYTES)) return { errorCode: NO_ROOM_FOR_REPLY };
  const topics = [];
  for (const topic of wanted) topics.push(await describeTopic(groupId, topic, offsets, context));
  return { topics };
}

async function describeTopic(
  groupId: string,
  { topicName, partitions: indexes }: DescribeShareGroupOffsetsRequestTopic,
  offsets: ShareOffsets,
  { caller, image }: CallContext,
): Promise<Input<DescribeShareGroupOffsetsResponseTopic>> {
  const topic = image.topics.get(topicName);
  const errorCode = may(caller, DESCRIBE_TOPIC, topicName)
    ? ErrorCode.NONE
    : ErrorCode.TOPIC_AUTHORIZATION_FAILED;
  if (topic === undefined || errorCode !== ErrorCode.NONE)
    return {
      topicName,
      partitions: indexes.map((partitionIndex) => ({ partitionIndex, ...NO_OFFSET, errorCode })),
    };
  const existing = [...new Set(indexes)].filter((index) => topic.partitions[index] !== undefined);
  const described = await offsets.describe(groupId, topic, existing);
  const byIndex = new Map(existing.map((index, i) => [index, described[i]]));
  const partitions = indexes.map((index) => ({
    partitionIndex: index,
    ...(byIndex.get(index) ?? NO_OFFSET),
  }));
  return { topicName, topicId: topic.id, partitions };
}
