import { ErrorCode, errorResponse, OffsetCommit } from "@millrace/protocol";
import { newOffset } from "../groups/base/commit-offsets.ts";
import { defineApi, may, READ_GROUP, READ_TOPIC } from "./context.ts";
import { PartitionResults } from "./partition-results.ts";

const MEMBER_EPOCH_VERSION = 9;
const TOPIC_ID_VERSION = 10;

export const offsetCommit = defineApi(
  OffsetCommit,
  { versions: [0, 10], access: [READ_GROUP, READ_TOPIC] },
  async (request, context, version) => {
    const { groupId, memberId, groupInstanceId, generationIdOrMemberEpoch: generationId } = request;
    if (!may(context.caller, READ_GROUP, groupId)) {
      return errorResponse(OffsetCommit, request, ErrorCode.GROUP_AUTHORIZATION_FAILED);
    }
    const results = new PartitionResults(context, request.topics, version >= TOPIC_ID_VERSION);
    if (results.accepted.length === 0) return results;

    const nowMs = context.host.clock.nowMs();
    const expireTimestampMs = request.retentionTimeMs === -1 ? -1 : nowMs + request.retentionTimeMs;
    const offsets = results.accepted.map((at) => {
      const { commitTimestamp } = at.requested;
      return newOffset(at, at.requested, commitTimestamp === -1 ? nowMs : commitTimestamp, expireTimestampMs);
    });
    const predatesMemberEpochs = version < MEMBER_EPOCH_VERSION;
    const commit = { groupId, memberId, groupInstanceId, generationId, offsets, predatesMemberEpochs };
    const outcome = await context.groups.run(groupId, (shard) => shard.commitOffsets(commit));
    return results.complete(outcome, (code) =>
      code === ErrorCode.GROUP_ID_NOT_FOUND && predatesMemberEpochs ? ErrorCode.ILLEGAL_GENERATION : code,
    );
  },
);
