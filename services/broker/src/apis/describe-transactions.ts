import { TRANSACTIONS_TOPIC } from "@millrace/metadata";
import { DescribeTransactions, Operation, ResourceType } from "@millrace/protocol";
import { splitByOwner } from "../forwarding/fan-out.ts";
import { toCoordinator } from "../forwarding/to-coordinator.ts";
import { defineApi } from "./request-context.ts";

const access = { operation: Operation.DESCRIBE, resource: ResourceType.TRANSACTIONAL_ID };

export const describeTransactions = defineApi(
  DescribeTransactions,
  { versions: [0, 0], access },
  async (request, context, version) => ({
    transactionStates: await splitByOwner(context, {
      topic: TRANSACTIONS_TOPIC,
      items: request.transactionalIds,
      keyOfItem: (id) => id,
      send: async (transactionalIds, owner) =>
        (await toCoordinator(context, DescribeTransactions, version, { ...request, transactionalIds }, owner))
          .transactionStates,
      keyOfResult: (result) => result.transactionalId,
    }),
  }),
);
