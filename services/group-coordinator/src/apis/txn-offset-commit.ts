import { OFFSETS_TOPIC } from "@millrace/metadata";
import { ErrorCode, errorResponse, TxnOffsetCommit, type TxnOffsetCommitRequest } from "@millrace/protocol";
import { type NewOffset, newOffset } from "../groups/base/commit-offsets.ts";
import {
  type CallContext,
  checkGroup,
  defineApi,
  may,
  READ_GROUP,
  READ_TOPIC,
  WRITE_TRANSACTION,
} from "./context.ts";
import { PartitionResults } from "./partition-results.ts";

const ADDS_PARTITION_VERSION = 5;
/** It also has the errors of consumer groups. */
const TOPIC_ID_VERSION = 6;

export const txnOffsetCommit = defineApi(
  TxnOffsetCommit,
  { versions: [0, 6], access: [WRITE_TRANSACTION, READ_GROUP, READ_TOPIC] },
  async (request, context, version) => {
    const refusal = may(context.caller, WRITE_TRANSACTION, request.transactionalId)
      ? checkGroup(context.caller, READ_GROUP, request.groupId)
      : ErrorCode.TRANSACTIONAL_ID_AUTHORIZATION_FAILED;
    if (refusal !== undefined) return errorResponse(TxnOffsetCommit, request, refusal);
    const results = new PartitionResults(context, request.topics, version >= TOPIC_ID_VERSION);
    if (results.accepted.length === 0) return results;

    const nowMs = context.host.clock.nowMs();
    const offsets = results.accepted.map((at) => newOffset(at, at.requested, nowMs, -1));
    return results.complete(await commitVerified(request, offsets, context, version), (code) =>
      forClient(code, version),
    );
  },
);

/** Offsets written outside a transaction that its coordinator knows of would never get a marker. */
function commitVerified(
  request: TxnOffsetCommitRequest,
  offsets: readonly NewOffset[],
  { groups, host, verifyTransaction }: CallContext,
  version: number,
): Promise<ErrorCode | ErrorCode[]> {
  const { transactionalId, groupId, producerId, producerEpoch } = request;
  const producer = { producerId, producerEpoch };
  return groups.runWaiting<ErrorCode | ErrorCode[]>(groupId, (shard, reply) => {
    const commit = (): void => reply(shard.commitOffsets({ ...request, offsets, producer }));
    if (shard.producers.hasOpenTransaction(producer)) {
      commit();
      return;
    }
    const verification = shard.producers.beginVerification(producer);
    const partitions = [{ topic: OFFSETS_TOPIC, partition: groups.indexFor(groupId) }];
    verifyTransaction({
      transactionalId,
      ...producer,
      partitions,
      addsPartitions: version >= ADDS_PARTITION_VERSION,
    })
      .then((errorCode) => {
        shard.producers.endVerification(verification);
        if (errorCode !== ErrorCode.NONE) reply(errorCode);
        // The marker may have been a repeat of an earlier one, so a retry is verified afresh.
        else if (verification.hasEnded) reply(ErrorCode.COORDINATOR_LOAD_IN_PROGRESS);
        else commit();
      })
      .catch(host.fatal);
  });
}

function forClient(errorCode: ErrorCode, version: number): ErrorCode {
  switch (errorCode) {
    case ErrorCode.GROUP_ID_NOT_FOUND:
    case ErrorCode.STALE_MEMBER_EPOCH:
      return version >= TOPIC_ID_VERSION ? errorCode : ErrorCode.ILLEGAL_GENERATION;
    case ErrorCode.INVALID_TXN_STATE:
      return version >= 4 ? ErrorCode.TRANSACTION_ABORTABLE : errorCode;
    case ErrorCode.CONCURRENT_TRANSACTIONS:
    case ErrorCode.COORDINATOR_LOAD_IN_PROGRESS:
      // Older Java clients give up on a load.
      return version >= 2 ? ErrorCode.COORDINATOR_LOAD_IN_PROGRESS : ErrorCode.COORDINATOR_NOT_AVAILABLE;
    default:
      return errorCode;
  }
}
