import { CLUSTER_NAME, ListGroups } from "@millrace/protocol";
import { GROUP_TYPES } from "../groups/group-shard.ts";
import {
  DESCRIBE_CLUSTER,
  DESCRIBE_GROUP,
  defineApi,
  maySee,
  NO_ROOM_FOR_REPLY,
  REPLY_ENTRY_BYTES,
} from "./context.ts";

export const listGroups = defineApi(
  ListGroups,
  { versions: [0, 5], access: [DESCRIBE_CLUSTER, DESCRIBE_GROUP] },
  async (request, { caller, groups, account }) => {
    const isWantedType = matcher(request.typesFilter);
    if (!GROUP_TYPES.some(isWantedType)) return { groups: [] };
    const isWantedState = matcher(request.statesFilter);
    const seesAll = maySee(caller, DESCRIBE_CLUSTER, CLUSTER_NAME);
    const listed = await groups.collect((shard) =>
      [...shard.groups.values()]
        .filter(({ type, state }) => isWantedType(type) && isWantedState(state))
        .filter(({ groupId }) => seesAll || maySee(caller, DESCRIBE_GROUP, groupId))
        .map(({ groupId, protocolType, state, type }) => ({
          groupId,
          protocolType,
          groupState: state,
          groupType: type,
        })),
    );
    if (typeof listed === "number") return { errorCode: listed };
    const bytes = listed.reduce(
      (sum, each) => sum + REPLY_ENTRY_BYTES + each.groupId.length + each.protocolType.length,
      0,
    );
    return account.tryCharge(bytes) ? { groups: listed } : { errorCode: NO_ROOM_FOR_REPLY };
  },
);

/** An empty filter lets everything through, and case does not count. */
function matcher(filter: readonly string[]): (name: string) => boolean {
  const names = new Set(filter.map((name) => name.trim().toLowerCase()));
  return (name) => names.size === 0 || names.has(name.toLowerCase());
}
