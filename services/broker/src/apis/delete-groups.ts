import { OFFSETS_TOPIC } from "@millrace/metadata";
import { DeleteGroups, Operation, ResourceType } from "@millrace/protocol";
import { splitByOwner } from "../forwarding/fan-out.ts";
import { toCoordinator } from "../forwarding/to-coordinator.ts";
import { defineApi } from "../requests/exchange.ts";

const access = { operation: Operation.DELETE, resource: ResourceType.GROUP };

export const deleteGroups = defineApi(
  DeleteGroups,
  { versions: [0, 2], access },
  async (request, exchange, version) => ({
    results: await splitByOwner(exchange, {
      topic: OFFSETS_TOPIC,
      items: request.groupsNames,
      keyOfItem: (id) => id,
      ask: async (groupsNames, owner) =>
        (await toCoordinator(exchange, DeleteGroups, version, { ...request, groupsNames }, owner)).results,
      keyOfResult: (result) => result.groupId,
    }),
  }),
);
