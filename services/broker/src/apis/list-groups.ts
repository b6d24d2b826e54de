import { OFFSETS_TOPIC } from "@millrace/metadata";
import { ListGroups, Operation, ResourceType } from "@millrace/protocol";
import { entriesOfThisBroker, firstError, sendToAllOwners } from "../forwarding/fan-out.ts";
import { defineApi } from "./request-context.ts";

const access = [
  { operation: Operation.DESCRIBE, resource: ResourceType.CLUSTER },
  { operation: Operation.DESCRIBE, resource: ResourceType.GROUP },
] as const;

export const listGroups = defineApi(
  ListGroups,
  { versions: [0, 5], access },
  async (request, context, version) => {
    const responses = await sendToAllOwners(context, ListGroups, version, request, OFFSETS_TOPIC);
    const groups = responses.flatMap((response) => response.groups ?? []);
    return {
      errorCode: firstError(responses),
      groups: entriesOfThisBroker(context, OFFSETS_TOPIC, groups, (group) => group.groupId),
    };
  },
);
