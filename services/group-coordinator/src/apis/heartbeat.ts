import { ErrorCode, Heartbeat } from "@millrace/protocol";
import { heartbeat as beat } from "../groups/presence.ts";
import { defineApi, READ_GROUP, refuseGroup } from "./context.ts";

export const heartbeat = defineApi(
  Heartbeat,
  { versions: [0, 4], access: READ_GROUP },
  async (request, { caller, groups }) => {
    const errorCode =
      refuseGroup(caller, READ_GROUP, request.groupId) ??
      (await groups.run(request.groupId, (shard) => {
        const group = shard.groups.get(request.groupId);
        return group === undefined ? ErrorCode.UNKNOWN_MEMBER_ID : beat(group, request);
      }));
    // No session runs out during a load, and the Java client takes this code for a fatal error.
    return { errorCode: errorCode === ErrorCode.COORDINATOR_LOAD_IN_PROGRESS ? ErrorCode.NONE : errorCode };
  },
);
