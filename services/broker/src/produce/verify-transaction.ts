import { TRANSACTIONS_TOPIC } from "@millrace/metadata";
import { ErrorCode, errorName, isRetriable } from "@millrace/protocol";
import { Batch } from "@millrace/records";
import { CoordinatorService, type VerifyTransactionResponse } from "@millrace/rpc";
import { type CoordinatorClient, isCoordinatorMoving } from "../forwarding/coordinator-client.ts";
import type { PartitionWrite } from "./partition-write.ts";
import type { VerificationGuard, VerificationGuards } from "./verification-guards.ts";

const TIMEOUT_MS = 5000;
const MAX_ROUNDS = 3;
const ABORTABLE_VERSION = 11;
/** From this version of Produce on, a transaction is of version 2, and its producer adds no partitions itself. */
export const ADDS_PARTITIONS_VERSION = 12;

export interface TransactionalProduce {
  readonly broker: {
    readonly coordinators: CoordinatorClient;
    readonly verificationGuards: VerificationGuards;
  };
  readonly transactionalId: string;
  readonly version: number;
  readonly writes: readonly PartitionWrite[];
}

/**
 * Has the coordinator verify or add each partition where a write would open a transaction (KIP-890), fails
 * the writes that it refuses, and then runs `append` with no await in between, so that no marker can slip in.
 */
export async function verifyAndAppend(produce: TransactionalProduce, append: () => void): Promise<void> {
  const guards: VerificationGuard[] = [];
  try {
    for (let round = 0; ; round++) {
      const unverified = produce.writes.filter((write) => write.needsVerification);
      if (unverified.length === 0) break;
      if (round < MAX_ROUNDS) await verify(produce, unverified, guards);
      else
        for (const write of unverified) failWrite(write, ErrorCode.CONCURRENT_TRANSACTIONS, produce.version);
    }
    append();
  } finally {
    for (const guard of guards) produce.broker.verificationGuards.release(guard);
  }
}

function producerOf(write: PartitionWrite | undefined): { producerId: number; producerEpoch: number } {
  const batch = write?.accepted?.batch;
  if (batch === undefined) return { producerId: -1, producerEpoch: -1 };
  return { producerId: Batch.producerId(batch, 0), producerEpoch: Batch.producerEpoch(batch, 0) };
}

/** One round asks about one producer. A well-formed request has no other. */
async function verify(
  { broker, transactionalId, version }: TransactionalProduce,
  unverified: PartitionWrite[],
  guards: VerificationGuard[],
): Promise<void> {
  const { producerId, producerEpoch } = producerOf(unverified[0]);
  const asked = unverified.flatMap((write) => {
    const own = producerOf(write);
    const isSame = own.producerId === producerId && own.producerEpoch === producerEpoch;
    if (!isSame || write.leader === undefined) return [];
    const guard = broker.verificationGuards.acquire(write.leader, producerId, producerEpoch);
    guards.push(guard);
    return [{ write, guard }];
  });
  const partitions = asked.map(({ write }) => ({ topic: write.topic, partition: write.index }));
  const addsPartitions = version >= ADDS_PARTITIONS_VERSION;
  const request = { transactionalId, producerId, producerEpoch, partitions, addsPartitions };
  const response = await broker.coordinators.call<VerifyTransactionResponse>({
    owner: broker.coordinators.ownerOf(TRANSACTIONS_TOPIC, transactionalId),
    send: (channel, signal) =>
      channel.call(CoordinatorService.verifyTransaction, request, TIMEOUT_MS, signal),
    isCoordinatorMoving: ({ errorCodes }) => errorCodes.some(isCoordinatorMoving),
  });
  for (const [i, { write, guard }] of asked.entries()) {
    const errorCode =
      typeof response === "number" ? response : (response.errorCodes[i] ?? ErrorCode.NOT_COORDINATOR);
    if (errorCode === ErrorCode.NONE) {
      write.verification = guard;
      write.startsEpoch = addsPartitions;
    } else failWrite(write, errorCode, version);
  }
}

/** Producers understand only some of a coordinator's errors in a Produce reply. */
function failWrite(write: PartitionWrite, errorCode: number, version: number): void {
  if (errorCode === ErrorCode.PRODUCER_FENCED) write.fail(ErrorCode.INVALID_PRODUCER_EPOCH);
  else if (errorCode === ErrorCode.INVALID_TXN_STATE || errorCode === ErrorCode.TRANSACTION_ABORTABLE) {
    const code = version >= ABORTABLE_VERSION ? ErrorCode.TRANSACTION_ABORTABLE : ErrorCode.INVALID_TXN_STATE;
    write.fail(code, "The partition was not added to the transaction.");
  } else if (errorCode === ErrorCode.CONCURRENT_TRANSACTIONS && version >= ADDS_PARTITIONS_VERSION) {
    write.fail(errorCode, "The markers of the producer's last transaction are still being written.");
  } else if (isRetriable(errorCode) || errorCode === ErrorCode.CONCURRENT_TRANSACTIONS) {
    write.fail(
      ErrorCode.NOT_ENOUGH_REPLICAS,
      `The coordinator could not confirm the transaction yet: ${errorName(errorCode)}.`,
    );
  } else write.fail(errorCode);
}
