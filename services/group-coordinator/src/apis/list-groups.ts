import { CLUSTER_NAME, ListGroups } from "@millrace/protocol";
import { DESCRIBE_CLUSTER, DESCRIBE_GROUP, defineApi, maySee } from "./context.ts";

const GROUP_TYPE = "classic";

export const listGroups = defineApi(
  ListGroups,
  { versions: [0, 5], access: [DESCRIBE_CLUSTER, DESCRIBE_GROUP] },
  async (request, { caller, groups }) => {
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
    return typeof listed === "number" ? { errorCode: listed } : { groups: listed };
  },
);

/** An empty filter lets everything through, and case does not count. */
function matcher(filter: readonly string[]): (name: string) => boolean {
  const names = new Set(filter.map((name) => name.trim().toLowerCase()));
  return (name) => names.size === 0 || names.has(name.toLowerCase());
}
