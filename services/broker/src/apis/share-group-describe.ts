import { OFFSETS_TOPIC } from "@millrace/metadata";
import { Operation, ResourceType, ShareGroupDescribe } from "@millrace/protocol";
import { splitByOwner } from "../forwarding/fan-out.ts";
import { toCoordinator } from "../forwarding/to-coordinator.ts";
import { defineApi } from "./request-context.ts";

const access = [
  { operation: Operation.DESCRIBE, resource: ResourceType.GROUP },
  { operation: Operation.DESCRIBE, resource: ResourceType.TOPIC },
] as const;

export const shareGroupDescribe = defineApi(
  ShareGroupDescribe,
  { versions: [1, 1], access },
  async (request, context, version) => ({
    groups: await splitByOwner(context, {
      topic: OFFSETS_TOPIC,
      items: request.groupIds,
      keyOfItem: (id) => id,
      send: async (groupIds, owner) =>
        (await toCoordinator(context, ShareGroupDescribe, version, { ...request, groupIds }, owner)).groups,
      keyOfResult: (result) => result.groupId,
    }),
  }),
);
