import type { ClusterLink } from "@millrace/membership";
import { TRANSACTIONS_TOPIC } from "@millrace/metadata";
import { ErrorCode, isRetriable, TRANSACTIONS_V2, toErrorCode } from "@millrace/protocol";
import {
  CoordinatorService,
  RpcError,
  type VerifyTransactionRequest,
  type VerifyTransactionResponse,
} from "@millrace/rpc";
import type { ShardRouter } from "../runtime/shard-router.ts";
import { afterMarkers } from "./after-markers.ts";
import type { TransactionShard } from "./transaction-shard.ts";

const VERIFY_TIMEOUT_MS = 5000;

type Transactions = ShardRouter<TransactionShard>;

/** Says of each partition whether the producer may write to it now. With version 2, it adds those that are new. */
export async function verifyLocally(
  transactions: Transactions,
  request: VerifyTransactionRequest,
): Promise<VerifyTransactionResponse> {
  const { transactionalId, partitions } = request;
  const outcome = request.addsPartitions
    ? await afterMarkers<ErrorCode>(transactions, transactionalId, (shard) =>
        shard.addPartitions(transactionalId, request, partitions, TRANSACTIONS_V2),
      )
    : await transactions.run(transactionalId, (shard) => shard.verify(transactionalId, request, partitions));
  const errorCodes = typeof outcome === "number" ? partitions.map(() => outcome) : outcome;
  return { errorCodes: errorCodes.map(forWriter) };
}

/** Produce and TxnOffsetCommit have their own errors for these. */
function forWriter(errorCode: ErrorCode): ErrorCode {
  if (errorCode === ErrorCode.PRODUCER_FENCED) return ErrorCode.INVALID_PRODUCER_EPOCH;
  // It is the transaction that is too large, and a client would try in vain with smaller batches.
  return errorCode === ErrorCode.MESSAGE_TOO_LARGE ? ErrorCode.TRANSACTION_ABORTABLE : errorCode;
}

/**
 * Asks the transactional id's owner about one partition. Every transient fault becomes a load in progress,
 * since the client would take any other for a fault of the group's coordinator.
 */
export async function verifyAtOwner(
  link: ClusterLink,
  ownId: number,
  transactions: Transactions,
  request: VerifyTransactionRequest,
): Promise<ErrorCode> {
  const state = link.image.partition(TRANSACTIONS_TOPIC, transactions.indexFor(request.transactionalId));
  const owner = state && link.image.members("coordinator").get(state.coordinator);
  if (owner === undefined) return ErrorCode.COORDINATOR_LOAD_IN_PROGRESS;
  try {
    const { errorCodes } = await (owner.id === ownId
      ? verifyLocally(transactions, request)
      : link.channels
          .to(owner.rpcAddress)
          .call(CoordinatorService.verifyTransaction, request, VERIFY_TIMEOUT_MS));
    const [code] = errorCodes;
    return code === undefined || isRetriable(code)
      ? ErrorCode.COORDINATOR_LOAD_IN_PROGRESS
      : toErrorCode(code);
  } catch (error) {
    if (error instanceof RpcError) return ErrorCode.COORDINATOR_LOAD_IN_PROGRESS;
    throw error;
  }
}
