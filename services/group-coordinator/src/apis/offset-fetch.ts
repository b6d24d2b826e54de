import type { TopicPartition } from "@millrace/metadata";
import {
  type CallAccount,
  ErrorCode,
  errorResponse,
  FEW_REPEATS,
  OffsetFetch,
  type OffsetFetchRequest,
  type OffsetFetchResponsePartition,
  type OffsetFetchResponseTopic,
  RepeatLimiter,
} from "@millrace/protocol";
import type { Caller } from "@millrace/security";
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

/** Shared by all the groups of one request. */
interface FetchState {
  readonly requireStable: boolean;
  readonly wholeGroups: RepeatLimiter;
  readonly commits: RepeatLimiter;
  readonly account: CallAccount;
}

export const offsetFetch = defineApi(
  OffsetFetch,
  { versions: [0, 9], access: [DESCRIBE_GROUP, DESCRIBE_TOPIC] },
  async (request, context, version) => {
    const state = {
      requireStable: request.requireStable,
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

type Query = Pick<OffsetFetchRequest, "groupId" | "topics">;
type Fetched = OffsetFetchResponseTopic[] | ErrorCode;

async function fetchGroup(
  query: Query,
  state: FetchState,
  { caller, groups }: CallContext,
): Promise<Fetched> {
  if (!may(caller, DESCRIBE_GROUP, query.groupId)) return ErrorCode.GROUP_AUTHORIZATION_FAILED;
  return groups.runConfirmed(query.groupId, (shard) =>
    readGroup(shard.groups.get(query.groupId), query, state, caller),
  );
}

/** Null topics means all that the group has committed and the caller may see. */
function readGroup(group: Group | undefined, { topics }: Query, state: FetchState, caller: Caller): Fetched {
  const offsets = group?.offsets;
  if (topics === null && group !== undefined) {
    const bytes = group.account.bytesOf("offsets");
    if (state.wholeGroups.isTooMany(group, bytes)) return ErrorCode.INVALID_REQUEST;
    if (!state.account.tryCharge(bytes)) return NO_ROOM_FOR_REPLY;
  }
  const wanted = topics ?? offsets?.topics().filter(({ name }) => maySee(caller, DESCRIBE_TOPIC, name)) ?? [];
  const fetched = wanted.map(({ name, partitionIndexes }) => {
    const isAllowed = topics === null || may(caller, DESCRIBE_TOPIC, name);
    const partitions = partitionIndexes.map((partition) =>
      isAllowed
        ? lookUp(offsets, { topic: name, partition }, state)
        : partitionResponse(partition, ErrorCode.TOPIC_AUTHORIZATION_FAILED),
    );
    return { name, partitions };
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
  { requireStable, commits }: FetchState,
): OffsetFetchResponsePartition {
  if (requireStable && offsets?.isPending(where))
    return partitionResponse(where.partition, ErrorCode.UNSTABLE_OFFSET_COMMIT);
  const committed = offsets?.get(where);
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
