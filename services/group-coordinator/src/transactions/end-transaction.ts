import { ErrorCode, FENCING_ONLY_EPOCH, TRANSACTIONS_V2 } from "@millrace/protocol";
import type { Producer } from "../runtime/shard.ts";
import {
  checkProducer,
  completed,
  currentProducer,
  endedProducer,
  isCommitted,
  isEnding,
  isSameProducer,
  NO_PRODUCER_ID,
  type Transaction,
} from "./transaction.ts";
import type { TransactionShard } from "./transaction-shard.ts";

export interface EndParams extends Producer {
  readonly transactionalId: string;
  readonly committed: boolean;
}

/** Ends a transaction of version 1, whose producer keeps its epoch. */
export function endInSameEpoch(shard: TransactionShard, params: EndParams): ErrorCode {
  const { transactionalId, committed } = params;
  const current = shard.transactionOf(transactionalId, params);
  if (typeof current === "number") return current;
  if (current.state === "Ongoing") {
    shard.prepareEnd(transactionalId, { ...current, state: preparedState(committed), clientVersion: 0 });
    return ErrorCode.NONE;
  }
  // After an end that raised the epoch, this epoch has had no transaction, so the request is no repeat.
  const isRepeat = current.state !== "Empty" && endedProducer(current) === null;
  if (!isRepeat || isCommitted(current) !== committed) return ErrorCode.INVALID_TXN_STATE;
  return isEnding(current) ? ErrorCode.CONCURRENT_TRANSACTIONS : ErrorCode.NONE;
}

/**
 * Ends a transaction of version 2, and gives the producer of the next one. CONCURRENT_TRANSACTIONS means that
 * markers must be written first, and COORDINATOR_LOAD_IN_PROGRESS that no producer id is at hand.
 */
export function endAndRaiseEpoch(
  shard: TransactionShard,
  params: EndParams,
  takeProducerId: () => number | undefined,
): Producer | ErrorCode {
  const { transactionalId, committed } = params;
  const current = shard.transactions.get(transactionalId);
  if (current === undefined) return ErrorCode.INVALID_PRODUCER_ID_MAPPING;
  const isRepeat = isSameProducer(params, endedProducer(current));
  const refusal = isRepeat ? ErrorCode.NONE : checkProducer(current, params);
  if (refusal !== ErrorCode.NONE) return refusal;
  if (isEnding(current)) return ErrorCode.CONCURRENT_TRANSACTIONS;
  if (isRepeat) return answerRepeat(shard, params, current, takeProducerId);

  // A client cannot know whether a produce that failed has begun the transaction, so it may always abort.
  const isOngoing = current.state === "Ongoing";
  if (committed && !isOngoing) return ErrorCode.INVALID_TXN_STATE;
  const producerEpoch = current.producerEpoch + 1;
  const nextProducerId = producerEpoch < FENCING_ONLY_EPOCH ? NO_PRODUCER_ID : takeProducerId();
  if (nextProducerId === undefined) return ErrorCode.COORDINATOR_LOAD_IN_PROGRESS;
  const decided: Transaction = {
    ...current,
    state: preparedState(committed),
    producerEpoch,
    startedMs: isOngoing ? current.startedMs : shard.context.clock.nowMs(),
    previous: null,
    clientVersion: TRANSACTIONS_V2,
    nextProducerId,
    previousProducerId: NO_PRODUCER_ID,
  };
  shard.prepareEnd(transactionalId, decided);
  return currentProducer(decided);
}

/** The transaction was ended by an earlier try of this request, or aborted by the coordinator. */
function answerRepeat(
  { context }: TransactionShard,
  { transactionalId, committed }: EndParams,
  current: Transaction,
  takeProducerId: () => number | undefined,
): Producer | ErrorCode {
  if (committed !== isCommitted(current))
    return committed ? ErrorCode.PRODUCER_FENCED : ErrorCode.INVALID_TXN_STATE;
  if (current.producerEpoch < FENCING_ONLY_EPOCH) return currentProducer(current);

  // The coordinator's own abort took the last epoch. It cannot wait for a producer id, so that was left until now.
  const nextProducerId = takeProducerId();
  if (nextProducerId === undefined) return ErrorCode.COORDINATOR_LOAD_IN_PROGRESS;
  const value = completed({ ...current, nextProducerId }, context.clock.nowMs());
  context.writer.append([{ transactionalId, value }]);
  return currentProducer(value);
}

function preparedState(committed: boolean): Transaction["state"] {
  return committed ? "PrepareCommit" : "PrepareAbort";
}
