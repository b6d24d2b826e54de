import { OFFSETS_TOPIC } from "@millrace/metadata";
import { DescribeGroups, Operation, ResourceType } from "@millrace/protocol";
import { splitByOwner } from "../forwarding/fan-out.ts";
import { toCoordinator } from "../forwarding/to-coordinator.ts";
import { defineApi } from "./request-context.ts";

const access = { operation: Operation.DESCRIBE, resource: ResourceType.GROUP };

export const describeGroups = defineApi(
  DescribeGroups,
  { versions: [0, 6], access },
  async (request, context, version) => ({
    groups: await splitByOwner(context, {
      topic: OFFSETS_TOPIC,
      items: request.groups,
      keyOfItem: (id) => id,
      send: async (groups, owner) =>
        (await toCoordinator(context, DescribeGroups, version, { ...request, groups }, owner)).groups,
      keyOfResult: (result) => result.groupId,
    }),
  }),
);
