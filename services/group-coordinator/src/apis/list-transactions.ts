import { ListTransactions } from "@millrace/protocol";
import { TRANSACTION_STATES, type Transaction } from "../transactions/transaction.ts";
import { DESCRIBE_TRANSACTION, defineApi, maySee, NO_ROOM_FOR_REPLY, REPLY_ENTRY_BYTES } from "./context.ts";

/** Kafka knows two more names, for states that are never stored. */
const KNOWN_STATES: ReadonlySet<string> = new Set([...TRANSACTION_STATES, "Dead", "PrepareEpochFence"]);

export const listTransactions = defineApi(
  ListTransactions,
  { versions: [0, 1], access: DESCRIBE_TRANSACTION },
  async (request, { caller, host, transactions, account }) => {
    const states = new Set(request.stateFilters);
    const producerIds = new Set(request.producerIdFilters);
    const nowMs = host.clock.nowMs();
    const isWanted = ({ state, producerId, startedMs }: Transaction): boolean =>
      (states.size === 0 || states.has(state)) &&
      (producerIds.size === 0 || producerIds.has(producerId)) &&
      (request.durationFilter < 0 || nowMs - startedMs > request.durationFilter);

    const listed = await transactions.collect((shard) =>
      [...shard.transactions]
        .filter(([id, transaction]) => isWanted(transaction) && maySee(caller, DESCRIBE_TRANSACTION, id))
        .map(([transactionalId, { producerId, state }]) => ({
          transactionalId,
          producerId,
          transactionState: state,
        })),
    );
    if (typeof listed === "number") return { errorCode: listed };
    const bytes = listed.reduce((sum, each) => sum + REPLY_ENTRY_BYTES + each.transactionalId.length, 0);
    if (!account.tryCharge(bytes)) return { errorCode: NO_ROOM_FOR_REPLY };
    return {
      transactionStates: listed,
      unknownStateFilters: [...states].filter((state) => !KNOWN_STATES.has(state)),
    };
  },
);
