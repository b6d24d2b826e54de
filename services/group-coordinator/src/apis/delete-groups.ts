import { DeleteGroups, ErrorCode } from "@millrace/protocol";
import { deleteGroup } from "../groups/base/delete-and-expire.ts";
import { DELETE_GROUP, defineApi, may } from "./context.ts";

export const deleteGroups = defineApi(
  DeleteGroups,
  { versions: [0, 3], access: DELETE_GROUP },
  async ({ groupsNames }, { caller, groups }) => {
    const results = [...new Set(groupsNames)].map(async (groupId) => {
      const errorCode = may(caller, DELETE_GROUP, groupId)
        ? await groups.runConfirmed(groupId, (shard) => deleteGroup(shard.groups.get(groupId)))
        : ErrorCode.GROUP_AUTHORIZATION_FAILED;
      if (errorCode === ErrorCode.NONE) caller.audit("DeleteGroups", { groupId });
      return { groupId, errorCode };
    });
    return { results: await Promise.all(results) };
  },
);
