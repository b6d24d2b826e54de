import type { ClusterLink } from "@millrace/membership";
import { TRANSACTIONS_TOPIC } from "@millrace/metadata";
import { ErrorCode, isRetriable, toErrorCode } from "@millrace/protocol";
import {
  CoordinatorService,
  RpcError,
  type VerifyTransactionRequest,
  type VerifyTransactionResponse,
} from "@millrace/rpc";
import type { ShardRouter } from "../runtime/shard-router.ts";
import type { TransactionShard } from "./transaction-shard.ts";

const VERIFY_TIMEOUT_MS = 5000;

type Transactions = ShardRouter<TransactionShard>;

export async function verifyLocally(
  transactions: Transactions,
  request: VerifyTransactionRequest,
): Promise<VerifyTransactionResponse> {
  const { transactionalId, partitions } = request;
  const outcome = await transactions.run(transactionalId, (shard) =>
    shard.verify(transactionalId, request, partitions),
  );
  return { errorCodes: typeof outcome === "number" ? partitions.map(() => outcome) : outcome };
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
