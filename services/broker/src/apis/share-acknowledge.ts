import { ErrorCode, Operation, ResourceType, ShareAcknowledge } from "@millrace/protocol";
import { LeaseEpoch } from "@millrace/rpc";
import { isLeaseEpoch } from "../share/leases.ts";
import { CLOSE_EPOCH, OPEN_EPOCH } from "../share/sessions.ts";
import { acknowledgeAll, replyOf, requestedPartitions, sessionOwnerOf } from "../share/share-request.ts";
import { defineApi } from "./request-context.ts";

const access = [
  { operation: Operation.READ, resource: ResourceType.GROUP },
  { operation: Operation.READ, resource: ResourceType.TOPIC },
] as const;

export const shareAcknowledge = defineApi(
  ShareAcknowledge,
  { versions: [1, 2], access },
  async (request, context) => {
    const { sharePartitions, shareSessions, shareLeases } = context.broker;
    const { shareSessionEpoch: epoch, topics, isRenewAck } = request;
    const owner = sessionOwnerOf(context, request);
    if (typeof owner === "number") return { errorCode: owner };
    if (epoch === OPEN_EPOCH) return { errorCode: ErrorCode.INVALID_SHARE_SESSION_EPOCH };
    const isLease = isLeaseEpoch(epoch, context.origin);
    const requested = requestedPartitions(topics);
    if (isLease && epoch === LeaseEpoch.RETURN) {
      shareLeases.end(owner);
      for (const { batches, ...at } of requested)
        sharePartitions.get(owner.groupId, at)?.undoAcquireAll(owner.memberId, batches[0]?.firstOffset ?? 0);
      return { responses: [] };
    }
    const session = isLease ? undefined : shareSessions.advance(owner, epoch);
    if (typeof session === "number") return { errorCode: session };
    const acknowledging = acknowledgeAll(context, owner, requested, isRenewAck);
    if (session && epoch === CLOSE_EPOCH) shareSessions.end(session);
    const acquisitionLockTimeoutMs = sharePartitions.configOf(owner.groupId).shareRecordLockDurationMs;
    return { acquisitionLockTimeoutMs, ...replyOf(context, await acknowledging) };
  },
);
