import { OffsetDelete } from "@millrace/protocol";
import { deleteOffsets } from "../groups/base/delete-and-expire.ts";
import { checkGroup, DELETE_GROUP, defineApi, READ_TOPIC } from "./context.ts";
import { PartitionResults } from "./partition-results.ts";

export const offsetDelete = defineApi(
  OffsetDelete,
  { versions: [0, 0], access: [DELETE_GROUP, READ_TOPIC] },
  async ({ groupId, topics }, context) => {
    const refusal = checkGroup(context.caller, DELETE_GROUP, groupId);
    if (refusal !== undefined) return { errorCode: refusal };
    const results = new PartitionResults(context, topics);
    const outcome = await context.groups.runConfirmed(groupId, (shard) =>
      deleteOffsets(shard.groups.get(groupId), results.accepted),
    );
    if (typeof outcome === "number") return { errorCode: outcome };
    context.caller.audit("OffsetDelete", {
      groupId,
      topics: [...new Set(results.accepted.map(({ topic }) => topic))],
    });
    return results.complete(outcome);
  },
);
