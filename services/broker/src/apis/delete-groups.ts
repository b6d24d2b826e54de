import { OFFSETS_TOPIC } from "@millrace/metadata";
import { DeleteGroups, Operation, ResourceType } from "@millrace/protocol";
import { splitByOwner } from "../forwarding/fan-out.ts";
import { toCoordinator } from "../forwarding/to-coordinator.ts";
import { defineApi } from "./request-context.ts";

const access = { operation: Operation.DELETE, resource: ResourceType.GROUP };

export const deleteGroups = defineApi(
  DeleteGroups,
  { versions: [0, 3], access },
  async (request, context, version) => ({
    results: await splitByOwner(context, {
      topic: OFFSETS_TOPIC,
      items: request.groupsNames,
      keyOfItem: (id) => id,
      async send(groupsNames, owner) {
        // These groups share a partition, so any one of them stands for all.
        const fenced = { topic: OFFSETS_TOPIC, key: groupsNames[0] ?? "" };
        const part = { ...request, groupsNames };
        return (await toCoordinator(context, DeleteGroups, version, part, owner, { fenced })).results;
      },
      keyOfResult: (result) => result.groupId,
    }),
  }),
);
