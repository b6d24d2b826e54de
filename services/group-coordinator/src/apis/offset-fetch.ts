import {
  ErrorCode,
  errorResponse,
  OffsetFetch,
  type OffsetFetchRequest,
  type OffsetFetchResponsePartition,
  type OffsetFetchResponseTopic,
} from "@millrace/protocol";
import type { CommittedOffset } from "../groups/records.ts";
import type { GroupOffsets } from "../offsets/group-offsets.ts";
import type { TopicPartition } from "../partition-map.ts";
import { type CallContext, DESCRIBE_GROUP, DESCRIBE_TOPIC, defineApi, may, maySee } from "./context.ts";

export const offsetFetch = defineApi(
  OffsetFetch,
  { versions: [0, 9], access: [DESCRIBE_GROUP, DESCRIBE_TOPIC] },
  async (request, context, version) => {
    if (version < 8) {
      const topics = await fetchGroup(request, request.requireStable, context);
      return typeof topics === "number"
        ? errorResponse(OffsetFetch, request, topics, null, version)
        : { topics };
    }
    const groups = request.groups.map(async (group) => {
      const topics = await fetchGroup(group, request.requireStable, context);
      return { groupId: group.groupId, ...(typeof topics === "number" ? { errorCode: topics } : { topics }) };
    });
    return { groups: await Promise.all(groups) };
  },
);

/** Null topics means all that the group has committed and the caller may see. */
async function fetchGroup(
  { groupId, topics }: Pick<OffsetFetchRequest, "groupId" | "topics">,
  requireStable: boolean,
  { caller, groups }: CallContext,
): Promise<OffsetFetchResponseTopic[] | ErrorCode> {
  if (!may(caller, DESCRIBE_GROUP, groupId)) return ErrorCode.GROUP_AUTHORIZATION_FAILED;
  return groups.run(groupId, (shard) => {
    const offsets = shard.groups.get(groupId)?.offsets;
    const wanted =
      topics ?? offsets?.topics().filter(({ name }) => maySee(caller, DESCRIBE_TOPIC, name)) ?? [];
    return wanted.map(({ name, partitionIndexes }) => {
      const isAllowed = topics === null || may(caller, DESCRIBE_TOPIC, name);
      const partitions = partitionIndexes.map((partition) =>
        isAllowed
          ? lookUp(offsets, { topic: name, partition }, requireStable)
          : answer(partition, ErrorCode.TOPIC_AUTHORIZATION_FAILED),
      );
      return { name, partitions };
    });
  });
}

function lookUp(
  offsets: GroupOffsets | undefined,
  where: TopicPartition,
  requireStable: boolean,
): OffsetFetchResponsePartition {
  return requireStable && offsets?.isPending(where)
    ? answer(where.partition, ErrorCode.UNSTABLE_OFFSET_COMMIT)
    : answer(where.partition, ErrorCode.NONE, offsets?.get(where));
}

function answer(
  partitionIndex: number,
  errorCode: ErrorCode,
  committed?: CommittedOffset,
): OffsetFetchResponsePartition {
  return {
    partitionIndex,
    errorCode,
    committedOffset: committed?.offset ?? -1,
    committedLeaderEpoch: committed?.leaderEpoch ?? -1,
    metadata: committed?.metadata ?? "",
  };
}
