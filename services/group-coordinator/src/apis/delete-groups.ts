import { DeleteGroups, ErrorCode } from "@millrace/protocol";
import { deleteGroup } from "../groups/base/delete-and-expire.ts";
import { changeShareGroup, deletionsOf } from "./change-share-group.ts";
import { type CallContext, DELETE_GROUP, defineApi, may } from "./context.ts";

export const deleteGroups = defineApi(
  DeleteGroups,
  { versions: [0, 3], access: DELETE_GROUP },
  async ({ groupsNames }, context) => {
    const { caller } = context;
    const results = [...new Set(groupsNames)].map(async (groupId) => {
      const errorCode = may(caller, DELETE_GROUP, groupId)
        ? await deleteOne(context, groupId)
        : ErrorCode.GROUP_AUTHORIZATION_FAILED;
      if (errorCode === ErrorCode.NONE) caller.audit("DeleteGroups", { groupId });
      return { groupId, errorCode };
    });
    return { results: await Promise.all(results) };
  },
);

/** A share group's state goes first, so that a deletion that is cut short can be repeated. */
async function deleteOne(context: CallContext, groupId: string): Promise<ErrorCode> {
  const errorCode = await context.groups.runConfirmed(groupId, (shard) =>
    shard.shareGroup(groupId) === undefined ? deleteGroup(shard.groups.get(groupId)) : undefined,
  );
  if (errorCode !== undefined) return errorCode;
  const refused = await changeShareGroup(context, groupId, {
    find: (shard) => shard.findShareGroup(groupId),
    plan: ({ stateTopics }) => deletionsOf(groupId, stateTopics.values()),
    finish: (group) => group.appendTombstones(),
  });
  return refused?.errorCode ?? ErrorCode.NONE;
}
