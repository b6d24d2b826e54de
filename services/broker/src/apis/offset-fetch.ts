import { OFFSETS_TOPIC } from "@millrace/metadata";
import { OffsetFetch, Operation, ResourceType } from "@millrace/protocol";
import { splitByOwner } from "../forwarding/fan-out.ts";
import { toCoordinator } from "../forwarding/to-coordinator.ts";
import { defineApi } from "./request-context.ts";

const BATCHED_VERSION = 8;

const access = [
  { operation: Operation.DESCRIBE, resource: ResourceType.GROUP },
  { operation: Operation.DESCRIBE, resource: ResourceType.TOPIC },
] as const;

export const offsetFetch = defineApi(
  OffsetFetch,
  { versions: [0, 10], access },
  async (request, context, version) => {
    if (version < BATCHED_VERSION) {
      const owner = context.broker.coordinators.ownerOf(OFFSETS_TOPIC, request.groupId);
      return toCoordinator(context, OffsetFetch, version, request, owner);
    }
    return {
      groups: await splitByOwner(context, {
        topic: OFFSETS_TOPIC,
        items: request.groups,
        keyOfItem: (group) => group.groupId,
        send: async (groups, owner) =>
          (await toCoordinator(context, OffsetFetch, version, { ...request, groups }, owner)).groups,
        keyOfResult: (result) => result.groupId,
      }),
    };
  },
);
