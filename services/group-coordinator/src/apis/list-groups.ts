import { CLUSTER_NAME, ListGroups } from "@millrace/protocol";
import {
  DESCRIBE_CLUSTER,
  DESCRIBE_GROUP,
  defineApi,
  maySee,
  NO_ROOM_FOR_REPLY,
  REPLY_ENTRY_BYTES,
} from "./context.ts";

const GROUP_TYPE = "classic";

export const listGroups = defineApi(
  ListGroups,
  { versions: [0, 5], access: [DESCRIBE_CLUSTER, DESCRIBE_GROUP] },
  async (request, { caller, groups, account }) => {
    if (!matcher(request.typesFilter)(GROUP_TYPE)) return { groups: [] };
    const isWanted = matcher(request.statesFilter);
    const seesAll = maySee(caller, DESCRIBE_CLUSTER, CLUSTER_NAME);
    const listed = await groups.collect((shard) =>
      [...shard.groups.values()]
        .filter(
          ({ groupId, state }) => isWanted(state) && (seesAll || maySee(caller, DESCRIBE_GROUP, groupId)),
        )
        .map(({ groupId, protocolType, state }) => ({
          groupId,
          protocolType,
          groupState: state,
          groupType: GROUP_TYPE,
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
