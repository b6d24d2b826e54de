import { ErrorCode, Heartbeat } from "@millrace/protocol";
import { heartbeat as classicHeartbeat } from "../groups/classic/heartbeat-and-leave.ts";
import { heartbeatInConsumerGroup } from "../groups/migration/classic-members.ts";
import { checkGroup, defineApi, READ_GROUP } from "./context.ts";

export const heartbeat = defineApi(
  Heartbeat,
  { versions: [0, 4], access: READ_GROUP },
  async (request, { caller, groups }) => {
    const errorCode =
      checkGroup(caller, READ_GROUP, request.groupId) ??
      (await groups.run(request.groupId, (shard) => {
        const group = shard.groupAfterDowngrade(request.groupId);
        if (group?.type === "consumer") return heartbeatInConsumerGroup(group, request);
        return group?.type === "classic" ? classicHeartbeat(group, request) : ErrorCode.UNKNOWN_MEMBER_ID;
      }));
    // No session runs out during a load, and the Java client takes this code for a fatal error.
    return { errorCode: errorCode === ErrorCode.COORDINATOR_LOAD_IN_PROGRESS ? ErrorCode.NONE : errorCode };
  },
);
