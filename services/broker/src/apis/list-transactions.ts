import { TRANSACTIONS_TOPIC } from "@millrace/metadata";
import { ListTransactions, Operation, ResourceType } from "@millrace/protocol";
import { askEveryOwner, firstError, ownShare } from "../forwarding/fan-out.ts";
import { defineApi } from "../requests/exchange.ts";

const access = { operation: Operation.DESCRIBE, resource: ResourceType.TRANSACTIONAL_ID };

export const listTransactions = defineApi(
  ListTransactions,
  { versions: [0, 1], access },
  async (request, exchange, version) => {
    const responses = await askEveryOwner(exchange, ListTransactions, version, request, TRANSACTIONS_TOPIC);
    const states = responses.flatMap((response) => response.transactionStates ?? []);
    return {
      errorCode: firstError(responses),
      unknownStateFilters: responses[0]?.unknownStateFilters,
      transactionStates: ownShare(exchange, TRANSACTIONS_TOPIC, states, (state) => state.transactionalId),
    };
  },
);
