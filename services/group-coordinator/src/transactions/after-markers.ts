import { ErrorCode } from "@millrace/protocol";
import type { ShardRouter } from "../runtime/shard-router.ts";
import type { TransactionShard } from "./transaction-shard.ts";

const MAX_MARKER_WAIT_MS = 1000;

/**
 * Runs an operation that the last transaction's markers can get in the way of. They take about as long as one
 * append, so waiting for them here is far quicker than the client's backoff.
 */
export function afterMarkers<Result>(
  transactions: ShardRouter<TransactionShard>,
  transactionalId: string,
  operation: (shard: TransactionShard) => Result | ErrorCode,
): Promise<Result | ErrorCode> {
  return transactions.runWaiting<Result | ErrorCode>(transactionalId, (shard, reply) => {
    const outcome = operation(shard);
    if (outcome !== ErrorCode.CONCURRENT_TRANSACTIONS) reply(outcome);
    else shard.afterMarkersWritten(transactionalId, MAX_MARKER_WAIT_MS, () => reply(operation(shard)));
  });
}
