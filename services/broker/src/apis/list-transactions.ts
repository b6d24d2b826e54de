import { TRANSACTIONS_TOPIC } from "@millrace/metadata";
import { ListTransactions, Operation, ResourceType } from "@millrace/protocol";
import { entriesOfThisBroker, firstError, sendToAllOwners } from "../forwarding/fan-out.ts";
import { defineApi } from "./request-context.ts";

const access = { operation: Operation.DESCRIBE, resource: ResourceType.TRANSACTIONAL_ID };

export const listTransactions = defineApi(
  ListTransactions,
  { versions: [0, 2], access },
  async (request, context, version) => {
    const responses = await sendToAllOwners(context, ListTransactions, version, request, TRANSACTIONS_TOPIC);
    const states = responses.flatMap((response) => response.transactionStates ?? []);
    return {
      errorCode: firstError(responses),
      unknownStateFilters: responses[0]?.unknownStateFilters,
      transactionStates: entriesOfThisBroker(
        context,
        TRANSACTIONS_TOPIC,
        states,
        (state) => state.transactionalId,
      ),
    };
  },
);
