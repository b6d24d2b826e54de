import { ErrorCode, SyncGroup } from "@millrace/protocol";
import { failedSync, type SyncResult } from "../groups/classic/member.ts";
import { syncGroup as sync } from "../groups/classic/sync.ts";
import { syncConsumerGroup } from "../groups/migration/classic-members.ts";
import { checkGroup, defineApi, READ_GROUP } from "./context.ts";

export const syncGroup = defineApi(
  SyncGroup,
  { versions: [0, 5], access: READ_GROUP },
  async (request, { caller, groups }, version) => {
    if (version >= 5 && (request.protocolType === null || request.protocolName === null)) {
      return failedSync(ErrorCode.INCONSISTENT_GROUP_PROTOCOL);
    }
    const outcome =
      checkGroup(caller, READ_GROUP, request.groupId) ??
      (await groups.runWaiting<SyncResult>(request.groupId, (shard, reply) => {
        const group = shard.groups.get(request.groupId);
        if (group === undefined || group.type === "share") reply(failedSync(ErrorCode.UNKNOWN_MEMBER_ID));
        else if (group.type === "consumer") reply(syncConsumerGroup(group, request));
        else sync(group, request, reply);
      }));
    if (typeof outcome !== "number") return outcome;
    // Clients do not expect a load here, and a load forgets a rebalance that was under way.
    return failedSync(
      outcome === ErrorCode.COORDINATOR_LOAD_IN_PROGRESS ? ErrorCode.REBALANCE_IN_PROGRESS : outcome,
    );
  },
);
