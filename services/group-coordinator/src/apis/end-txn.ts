import { EndTxn } from "@millrace/protocol";
import { afterMarkers } from "../transactions/after-markers.ts";
import { endAndRaiseEpoch, endInSameEpoch } from "../transactions/end-transaction.ts";
import { checkTransaction, defineApi, fencedAs, WRITE_TRANSACTION } from "./context.ts";

const RAISES_EPOCH_VERSION = 5;

export const endTxn = defineApi(
  EndTxn,
  { versions: [0, 5], access: WRITE_TRANSACTION },
  async (request, { caller, transactions, producerIds }, version) => {
    const { transactionalId } = request;
    const refusal = checkTransaction(caller, WRITE_TRANSACTION, transactionalId);
    if (refusal !== undefined) return { errorCode: refusal };
    if (version < RAISES_EPOCH_VERSION) {
      // This one never waits for the markers: by the time that it ran, a repeat could end the next transaction.
      const errorCode = await transactions.run(transactionalId, (shard) => endInSameEpoch(shard, request));
      return { errorCode: fencedAs(errorCode, version, 2) };
    }
    const outcome = await producerIds.supply((takeId) =>
      afterMarkers(transactions, transactionalId, (shard) => endAndRaiseEpoch(shard, request, takeId)),
    );
    return typeof outcome === "number" ? { errorCode: outcome } : outcome;
  },
);
