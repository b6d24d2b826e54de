import { ErrorCode, FENCING_ONLY_EPOCH } from "@millrace/protocol";
import type { Producer } from "../runtime/shard.ts";
import { transactionalIdBytes } from "./sizes.ts";
import {
  currentProducer,
  endedProducer,
  isEnding,
  isSameProducer,
  NO_PRODUCER_ID,
  type Transaction,
} from "./transaction.ts";
import type { TransactionShard } from "./transaction-shard.ts";

const LONG_ID_LENGTH = 1000;

export interface InitParams {
  readonly transactionalId: string;
  readonly timeoutMs: number;
  /** Given by a running producer that wants a new epoch to recover from an error (KIP-360). */
  readonly expected: Producer | null;
}

/**
 * Gives the caller the id, and fences whoever had it. CONCURRENT_TRANSACTIONS means that an open transaction
 * must end first, and COORDINATOR_LOAD_IN_PROGRESS that no producer id is at hand.
 */
export function initProducer(
  shard: TransactionShard,
  { transactionalId, timeoutMs, expected }: InitParams,
  takeProducerId: () => number | undefined,
): Producer | ErrorCode {
  const current = shard.transactions.get(transactionalId);
  if (current !== undefined) {
    const known = [currentProducer(current), current.previous, endedProducer(current)];
    if (expected !== null && !known.some((each) => isSameProducer(expected, each)))
      return ErrorCode.PRODUCER_FENCED;
    if (current.state === "Ongoing") shard.fence(transactionalId, current, expected);
    if (current.state === "Ongoing" || isEnding(current)) return ErrorCode.CONCURRENT_TRANSACTIONS;
  } else {
    // No real id is this long, so a flood of long ones stops while there is still room for the others.
    const growth = transactionalId.length > LONG_ID_LENGTH ? "large" : "existing";
    if (!shard.context.memory.admits("transactional.ids", transactionalIdBytes(transactionalId), growth)) {
      return ErrorCode.POLICY_VIOLATION;
    }
  }

  const producer = (current && nextEpoch(current, expected)) ?? firstEpoch(takeProducerId());
  if (producer === undefined) return ErrorCode.COORDINATOR_LOAD_IN_PROGRESS;
  const value: Transaction = {
    ...producer,
    state: "Empty",
    timeoutMs,
    partitions: new Map(),
    startedMs: -1,
    updatedMs: shard.context.clock.nowMs(),
    previous: expected,
    clientVersion: 0,
    nextProducerId: NO_PRODUCER_ID,
    previousProducerId: NO_PRODUCER_ID,
  };
  return shard.context.writer.tryAppend([{ transactionalId, value }]) ? producer : ErrorCode.INVALID_REQUEST;
}

/** Undefined when the producer id has no epochs left. */
function nextEpoch(current: Transaction, expected: Producer | null): Producer | undefined {
  const raisedFrom = current.state === "Empty" ? current.previous : endedProducer(current);
  const isRaisedAlready = expected !== null && isSameProducer(expected, raisedFrom);
  const producerEpoch = isRaisedAlready ? current.producerEpoch : current.producerEpoch + 1;
  return producerEpoch < FENCING_ONLY_EPOCH ? { producerId: current.producerId, producerEpoch } : undefined;
}

function firstEpoch(producerId: number | undefined): Producer | undefined {
  return producerId === undefined ? undefined : { producerId, producerEpoch: 0 };
}
