import {
  DescribeTransactions,
  type DescribeTransactionsResponseTransactionState,
  ErrorCode,
  type Input,
  RepeatLimiter,
} from "@millrace/protocol";
import type { Caller } from "@millrace/security";
import { openTransactionBytes } from "../transactions/sizes.ts";
import type { Transaction } from "../transactions/transaction.ts";
import {
  checkTransaction,
  DESCRIBE_TOPIC,
  DESCRIBE_TRANSACTION,
  defineApi,
  maySee,
  NO_ROOM_FOR_REPLY,
} from "./context.ts";

export const describeTransactions = defineApi(
  DescribeTransactions,
  { versions: [0, 0], access: [DESCRIBE_TRANSACTION, DESCRIBE_TOPIC] },
  async ({ transactionalIds }, { caller, transactions, account }) => {
    const repeats = new RepeatLimiter();
    const states = transactionalIds.map(async (transactionalId) => {
      const found =
        checkTransaction(caller, DESCRIBE_TRANSACTION, transactionalId) ??
        (await transactions.run(transactionalId, (shard) => shard.transactions.get(transactionalId))) ??
        ErrorCode.TRANSACTIONAL_ID_NOT_FOUND;
      if (typeof found === "number") return { transactionalId, errorCode: found };
      const bytes = openTransactionBytes(found);
      if (repeats.isTooMany(transactionalId, bytes))
        return { transactionalId, errorCode: ErrorCode.INVALID_REQUEST };
      if (!account.tryCharge(bytes)) return { transactionalId, errorCode: NO_ROOM_FOR_REPLY };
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
