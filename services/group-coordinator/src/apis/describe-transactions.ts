import {
  DescribeTransactions,
  type DescribeTransactionsResponseTransactionState,
  ErrorCode,
  type Input,
  Repeats,
} from "@millrace/protocol";
import type { Caller } from "@millrace/security";
import type { Transaction } from "../transactions/transaction.ts";
import { DESCRIBE_TOPIC, DESCRIBE_TRANSACTION, defineApi, maySee, refuseTransaction } from "./context.ts";

export const describeTransactions = defineApi(
  DescribeTransactions,
  { versions: [0, 0], access: [DESCRIBE_TRANSACTION, DESCRIBE_TOPIC] },
  async ({ transactionalIds }, { caller, transactions }) => {
    const repeats = new Repeats();
    const states = transactionalIds.map(async (transactionalId) => {
      const found =
        refuseTransaction(caller, DESCRIBE_TRANSACTION, transactionalId) ??
        (await transactions.run(transactionalId, (shard) => shard.transactions.get(transactionalId))) ??
        ErrorCode.TRANSACTIONAL_ID_NOT_FOUND;
      if (typeof found === "number") return { transactionalId, errorCode: found };
      if (repeats.isTooMany(transactionalId))
        return { transactionalId, errorCode: ErrorCode.INVALID_REQUEST };
      return { transactionalId, ...describe(found, caller) };
    });
    return { transactionStates: await Promise.all(states) };
  },
);

function describe(
  transaction: Transaction,
  caller: Caller,
): Input<DescribeTransactionsResponseTransactionState> {
  return {
    transactionState: transaction.state,
    transactionTimeoutMs: transaction.timeoutMs,
    transactionStartTimeMs: transaction.startedMs,
    producerId: transaction.producerId,
    producerEpoch: transaction.producerEpoch,
    topics: [...transaction.partitions]
      .filter(([topic]) => maySee(caller, DESCRIBE_TOPIC, topic))
      .map(([topic, indexes]) => ({ topic, partitions: [...indexes] })),
  };
}
