import { OFFSETS_TOPIC } from "@millrace/metadata";
import { DescribeShareGroupOffsets, Operation, ResourceType } from "@millrace/protocol";
import { splitByOwner } from "../forwarding/fan-out.ts";
import { toCoordinator } from "../forwarding/to-coordinator.ts";
import { defineApi } from "./request-context.ts";

const access = [
  { operation: Operation.DESCRIBE, resource: ResourceType.GROUP },
  { operation: Operation.DESCRIBE, resource: ResourceType.TOPIC },
] as const;

export const describeShareGroupOffsets = defineApi(
  DescribeShareGroupOffsets,
  { versions: [0, 1], access },
  async (request, context, version) => ({
    groups: await splitByOwner(context, {
      topic: OFFSETS_TOPIC,
      items: request.groups,
      keyOfItem: ({ groupId }) => groupId,
      send: async (groups, owner) =>
        (await toCoordinator(context, DescribeShareGroupOffsets, version, { groups }, owner)).groups,
      keyOfResult: (result) => result.groupId,
    }),
  }),
);
