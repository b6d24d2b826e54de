import { ErrorCode, LeaveGroup } from "@millrace/protocol";
import { leaveGroup as leave } from "../groups/presence.ts";
import { defineApi, READ_GROUP, refuseGroup } from "./context.ts";

export const leaveGroup = defineApi(
  LeaveGroup,
  { versions: [0, 5], access: READ_GROUP },
  async (request, { caller, groups }, version) => {
    const leavers = version >= 3 ? request.members : [{ memberId: request.memberId, groupInstanceId: null }];
    const outcome =
      refuseGroup(caller, READ_GROUP, request.groupId) ??
      (await groups.run(request.groupId, (shard) => {
        const group = shard.groups.get(request.groupId);
        return group === undefined ? leavers.map(() => ErrorCode.UNKNOWN_MEMBER_ID) : leave(group, leavers);
      }));
    if (typeof outcome === "number") return { errorCode: outcome };
    if (version < 3) return { errorCode: outcome[0] };
    return { members: leavers.map((leaver, i) => ({ ...leaver, errorCode: outcome[i] })) };
  },
);
