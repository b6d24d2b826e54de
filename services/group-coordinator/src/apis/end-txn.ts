import { EndTxn } from "@millrace/protocol";
import { checkTransaction, defineApi, fencedAs, WRITE_TRANSACTION } from "./context.ts";

/** A repeat never waits for the markers: by the time that it ran, it could end the next transaction. */
export const endTxn = defineApi(
  EndTxn,
  { versions: [0, 4], access: WRITE_TRANSACTION },
  async (request, { caller, transactions }, version) => {
    const { transactionalId, committed } = request;
    const errorCode =
      checkTransaction(caller, WRITE_TRANSACTION, transactionalId) ??
      (await transactions.run(transactionalId, (shard) => shard.end(transactionalId, request, committed)));
    return { errorCode: fencedAs(errorCode, version, 2) };
  },
);
