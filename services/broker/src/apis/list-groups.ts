import { OFFSETS_TOPIC } from "@millrace/metadata";
import { ListGroups, Operation, ResourceType } from "@millrace/protocol";
import { askEveryOwner, firstError, ownShare } from "../forwarding/fan-out.ts";
import { defineApi } from "../requests/exchange.ts";

const access = [
  { operation: Operation.DESCRIBE, resource: ResourceType.CLUSTER },
  { operation: Operation.DESCRIBE, resource: ResourceType.GROUP },
] as const;

export const listGroups = defineApi(
  ListGroups,
  { versions: [0, 5], access },
  async (request, exchange, version) => {
    const responses = await askEveryOwner(exchange, ListGroups, version, request, OFFSETS_TOPIC);
    const groups = responses.flatMap((response) => response.groups ?? []);
    return {
      errorCode: firstError(responses),
      groups: ownShare(exchange, OFFSETS_TOPIC, groups, (group) => group.groupId),
    };
  },
);
