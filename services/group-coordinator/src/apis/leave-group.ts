import { ErrorCode, LeaveGroup } from "@millrace/protocol";
import { leaveGroup as leave } from "../groups/classic/heartbeat-and-leave.ts";
import { leaveConsumerGroup } from "../groups/migration/classic-members.ts";
import { checkGroup, defineApi, READ_GROUP } from "./context.ts";

export const leaveGroup = defineApi(
  LeaveGroup,
  { versions: [0, 5], access: READ_GROUP },
  async (request, { caller, groups }, version) => {
    const leaving = version >= 3 ? request.members : [{ memberId: request.memberId, groupInstanceId: null }];
    const outcome =
      checkGroup(caller, READ_GROUP, request.groupId) ??
      (await groups.run(request.groupId, (shard) => {
        const group = shard.groups.get(request.groupId);
        if (group?.type === "consumer") return leaveConsumerGroup(group, leaving);
        return group?.type === "classic"
          ? leave(group, leaving)
          : leaving.map(() => ErrorCode.UNKNOWN_MEMBER_ID);
      }));
    if (typeof outcome === "number") return { errorCode: outcome };
    if (version < 3) return { errorCode: outcome[0] };
    return { members: leaving.map((member, i) => ({ ...member, errorCode: outcome[i] })) };
  },
);
