import type { TopicId, TopicPartition } from "@millrace/metadata";
import {
  type CallAccount,
  ErrorCode,
  errorResponse,
  FEW_REPEATS,
  OffsetFetch,
  type OffsetFetchResponsePartition,
  type OffsetFetchResponseTopic,
  RepeatLimiter,
  ZERO_UUID,
} from "@millrace/protocol";
import type { Group } from "../groups/base/group.ts";
import type { GroupOffsets } from "../offsets/group-offsets.ts";
import type { CommittedOffset } from "../offsets/records.ts";
import {
  type CallContext,
  DESCRIBE_GROUP,
  DESCRIBE_TOPIC,
  defineApi,
  may,
  maySee,
  NO_ROOM_FOR_REPLY,
} from "./context.ts";

const TOPIC_ID_VERSION = 10;

/** Shared by all the groups of one request. */
interface FetchState {
  readonly requireStable: boolean;
  readonly usesTopicIds: boolean;
  readonly wholeGroups: RepeatLimiter;
  readonly commits: RepeatLimiter;
  readonly account: CallAccount;
}

export const offsetFetch = defineApi(
  OffsetFetch,
  { versions: [0, 10], access: [DESCRIBE_GROUP, DESCRIBE_TOPIC] },
  async (request, context, version) => {
    const state = {
      requireStable: request.requireStable,
      usesTopicIds: version >= TOPIC_ID_VERSION,
      wholeGroups: new RepeatLimiter(FEW_REPEATS),
      commits: new RepeatLimiter(),
      account: context.account,
    };
    if (version < 8) {
      const topics = await fetchGroup(request, state, context);
      return typeof topics === "number"
        ? errorResponse(OffsetFetch, request, topics, null, version)
        : { topics };
    }
    const groups = request.groups.map(async (group) => {
      const topics = await fetchGroup(group, state, context);
      return { groupId: group.groupId, ...(typeof topics === "number" ? { errorCode: topics } : { topics }) };
    });
    return { groups: await Promise.all(groups) };
  },
);

interface WantedTopic {
  readonly name: string;
  readonly topicId?: TopicId;
  readonly partitionIndexes: readonly number[];
}

interface Query {
  readonly groupId: string;
  readonly topics: readonly WantedTopic[] | null;
  readonly memberId?: string | null;
  readonly memberEpoch?: number;
}

type Fetched = (OffsetFetchResponseTopic & { topicId: TopicId })[] | ErrorCode;

async function fetchGroup(query: Query, state: FetchState, context: CallContext): Promise<Fetched> {
  const { groupId, memberId = null, memberEpoch = -1 } = query;
  if (!may(context.caller, DESCRIBE_GROUP, groupId)) return ErrorCode.GROUP_AUTHORIZATION_FAILED;
  return context.groups.runConfirmed(groupId, (shard) => {
    const group = shard.groups.get(groupId);
    const errorCode = group?.validateOffsetFetch(memberId, memberEpoch) ?? ErrorCode.NONE;
    return errorCode === ErrorCode.NONE ? readGroup(group, query, state, context) : errorCode;
  });
}

/** All that the group has committed and the caller may see. A topic that is gone has no id to go by. */
function committedTopics(
  offsets: GroupOffsets | undefined,
  { usesTopicIds }: FetchState,
  { caller, image }: CallContext,
): WantedTopic[] {
  const visible = offsets?.topics().filter(({ name }) => maySee(caller, DESCRIBE_TOPIC, name)) ?? [];
  if (!usesTopicIds) return visible;
  return visible.flatMap((topic) => {
    const topicId = image.topics.get(topic.name)?.id;
    return topicId === undefined ? [] : [{ ...topic, topicId }];
  });
}

/** Null topics means all of them. */
function readGroup(
  group: Group | undefined,
  { topics }: Query,
  state: FetchState,
  context: CallContext,
): Fetched {
  const offsets = group?.offsets;
  if (topics === null && group !== undefined) {
    const bytes = group.account.bytesOf("offsets");
    if (state.wholeGroups.isTooMany(group, bytes)) return ErrorCode.INVALID_REQUEST;
    if (!state.account.tryCharge(bytes)) return NO_ROOM_FOR_REPLY;
  }
  const fetched = (topics ?? committedTopics(offsets, state, context)).map((wanted) => {
    const { topicId = ZERO_UUID, partitionIndexes } = wanted;
    const topic = state.usesTopicIds ? context.image.topicById(topicId)?.name : wanted.name;
    const isAllowed = topic !== undefined && (topics === null || may(context.caller, DESCRIBE_TOPIC, topic));
    const refusal = topic === undefined ? ErrorCode.UNKNOWN_TOPIC_ID : ErrorCode.TOPIC_AUTHORIZATION_FAILED;
    const partitions = partitionIndexes.map((partition) =>
      isAllowed
        ? lookUp(offsets, { topic, partition }, topicId, state)
        : partitionResponse(partition, refusal),
    );
    return { name: wanted.name, topicId, partitions };
  });
  if (topics === null) return fetched;
  let metadataBytes = 0;
  for (const { partitions } of fetched)
    for (const { metadata } of partitions) metadataBytes += metadata?.length ?? 0;
  return state.account.tryCharge(metadataBytes) ? fetched : NO_ROOM_FOR_REPLY;
}

function lookUp(
  offsets: GroupOffsets | undefined,
  where: TopicPartition,
  topicId: TopicId,
  { requireStable, commits }: FetchState,
): OffsetFetchResponsePartition {
  if (requireStable && offsets?.isPending(where))
    return partitionResponse(where.partition, ErrorCode.UNSTABLE_OFFSET_COMMIT);
  const committed = offsets?.get(where);
  const committedId = committed?.topicId ?? ZERO_UUID;
  // It was committed for an earlier topic of this name, whose deletion no coordinator saw.
  if (committedId !== topicId && committedId !== ZERO_UUID && topicId !== ZERO_UUID)
    return partitionResponse(where.partition, ErrorCode.NONE);
  // Only its metadata can make a response much larger than its request.
  return committed?.metadata && commits.isTooMany(committed)
    ? partitionResponse(where.partition, ErrorCode.INVALID_REQUEST)
    : partitionResponse(where.partition, ErrorCode.NONE, committed);
}

function partitionResponse(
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
