import { OFFSETS_TOPIC } from "@millrace/metadata";
import { DescribeGroups, Operation, ResourceType } from "@millrace/protocol";
import { splitByOwner } from "../forwarding/fan-out.ts";
import { toCoordinator } from "../forwarding/to-coordinator.ts";
import { defineApi } from "../requests/exchange.ts";

const access = { operation: Operation.DESCRIBE, resource: ResourceType.GROUP };

export const describeGroups = defineApi(
  DescribeGroups,
  { versions: [0, 5], access },
  async (request, exchange, version) => ({
    groups: await splitByOwner(exchange, {
      topic: OFFSETS_TOPIC,
      items: request.groups,
      keyOfItem: (id) => id,
      ask: async (groups, owner) =>
        (await toCoordinator(exchange, DescribeGroups, version, { ...request, groups }, owner)).groups,
      keyOfResult: (result) => result.groupId,
    }),
  }),
);
