import { ErrorCode, errorResponse, OffsetCommit } from "@millrace/protocol";
import { commitOffsets, newOffset } from "../offsets/commit.ts";
import { defineApi, may, READ_GROUP, READ_TOPIC } from "./context.ts";
import { PartitionResults } from "./partition-results.ts";

export const offsetCommit = defineApi(
  OffsetCommit,
  { versions: [0, 9], access: [READ_GROUP, READ_TOPIC] },
  async (request, context, version) => {
    const { groupId, memberId, groupInstanceId, retentionTimeMs } = request;
    if (!may(context.caller, READ_GROUP, groupId)) {
      return errorResponse(OffsetCommit, request, ErrorCode.GROUP_AUTHORIZATION_FAILED);
    }
    const results = new PartitionResults(context, request.topics);
    if (results.accepted.length === 0) return results;

    const nowMs = context.host.clock.nowMs();
    const expireTimestampMs = retentionTimeMs === -1 ? -1 : nowMs + retentionTimeMs;
    const offsets = results.accepted.map((at) =>
      newOffset(
        at,
        at.asked,
        at.asked.commitTimestamp === -1 ? nowMs : at.asked.commitTimestamp,
        expireTimestampMs,
      ),
    );
    const commit = {
      groupId,
      memberId,
      groupInstanceId,
      generationId: request.generationIdOrMemberEpoch,
      offsets,
    };
    const outcome = await context.groups.run(groupId, (shard) => commitOffsets(shard, commit));
    return results.settle(outcome, (code) =>
      code === ErrorCode.GROUP_ID_NOT_FOUND && version < 9 ? ErrorCode.ILLEGAL_GENERATION : code,
    );
  },
);
