import {
  type AcquiredRecords,
  ErrorCode,
  Operation,
  ResourceType,
  ShareFetch,
  type ShareFetchRequest,
} from "@millrace/protocol";
import type { TopicIdPartition } from "../share/context.ts";
import { DelayedShareFetch } from "../share/delayed-share-fetch.ts";
import { CLOSE_EPOCH, OPEN_EPOCH, partitionKeyOf } from "../share/sessions.ts";
import { acknowledgeAll, replyOf, requestedPartitions, sessionOwnerOf } from "../share/share-request.ts";
import { defineApi } from "./request-context.ts";

const AcquireMode = { BATCH_OPTIMIZED: 0, RECORD_LIMIT: 1 } as const;
/** The records of a reply are copied into memory. */
const MAX_REPLY_BYTES = 8 * 1024 * 1024;
const NO_RECORDS = Buffer.alloc(0);

const access = [
  { operation: Operation.READ, resource: ResourceType.GROUP },
  { operation: Operation.READ, resource: ResourceType.TOPIC },
] as const;

interface Entry extends TopicIdPartition {
  errorCode: number;
  acknowledgeErrorCode: number;
  acknowledgeErrorMessage: string | null;
  records: Buffer;
  acquiredRecords: AcquiredRecords[];
}

/** Applies the request's acknowledgements, and acquires more records while those are being stored. */
export const shareFetch = defineApi(ShareFetch, { versions: [1, 2], access }, async (request, context) => {
  const { broker, caller, origin } = context;
  const { sharePartitions, shareSessions } = broker;
  const { shareSessionEpoch: epoch, isRenewAck } = request;
  const owner = sessionOwnerOf(context, request);
  if (typeof owner === "number") return { errorCode: owner };
  const requested = requestedPartitions(request.topics);
  const acknowledged = requested.filter(({ batches }) => batches.length > 0);
  const errorMessage = faultOf(request, acknowledged.length > 0);
  if (errorMessage !== undefined) return { errorCode: ErrorCode.INVALID_REQUEST, errorMessage };
  const session =
    epoch === OPEN_EPOCH
      ? shareSessions.open(owner, origin.listener === undefined ? undefined : origin.signal)
      : shareSessions.advance(owner, epoch);
  if (typeof session === "number") return { errorCode: session };

  const forgotten = request.forgottenTopicsData.flatMap(({ topicId, partitions }) =>
    partitions.map((partition) => ({ topicId, partition })),
  );
  const added = epoch === CLOSE_EPOCH ? [] : shareSessions.update(session, requested, forgotten);
  if (added === undefined) return { errorCode: ErrorCode.SHARE_SESSION_LIMIT_REACHED };
  const acknowledging = acknowledgeAll(context, owner, acknowledged, isRenewAck);
  if (epoch === CLOSE_EPOCH) shareSessions.end(session);
  for (const at of added) sharePartitions.get(owner.groupId, at)?.confirmState();
  const limits = {
    maxWaitMs: request.maxWaitMs,
    maxRecords: request.maxRecords,
    maxBytes: Math.min(
      request.maxBytes,
      MAX_REPLY_BYTES,
      broker.settings["fetch.max.bytes"],
      Math.max(broker.quotas.maxFetchBytes(caller), 1),
    ),
    finishesBatch: request.shareAcquireMode === AcquireMode.BATCH_OPTIMIZED,
  };
  const wantsRecords = limits.maxRecords > 0 && limits.maxBytes > 0;
  const fetched = wantsRecords ? await new DelayedShareFetch(context, session, limits).run() : undefined;

  const entries = new Map<string, Entry>();
  const entryOf = (at: TopicIdPartition): Entry => {
    const entry = entries.get(partitionKeyOf(at)) ?? emptyEntry(at);
    entries.set(partitionKeyOf(at), entry);
    return entry;
  };
  for (const at of added) entryOf(at);
  for (const { errorCode, delivery, ...at } of fetched?.values() ?? []) {
    Object.assign(entryOf(at), { errorCode }, delivery);
    context.copiedRecordBytes = (context.copiedRecordBytes ?? 0) + (delivery?.records.length ?? 0);
  }
  for (const result of await acknowledging) {
    const entry = entryOf(result);
    entry.acknowledgeErrorCode = result.errorCode;
    entry.acknowledgeErrorMessage = result.errorMessage;
  }
  const acquisitionLockTimeoutMs = sharePartitions.configOf(owner.groupId).shareRecordLockDurationMs;
  return { acquisitionLockTimeoutMs, ...replyOf(context, entries.values()) };
});

function emptyEntry({ topicId, partition }: TopicIdPartition): Entry {
  return {
    topicId,
    partition,
    errorCode: ErrorCode.NONE,
    acknowledgeErrorCode: ErrorCode.NONE,
    acknowledgeErrorMessage: null,
    records: NO_RECORDS,
    acquiredRecords: [],
  };
}

function faultOf(request: ShareFetchRequest, hasAcknowledgements: boolean): string | undefined {
  const { shareAcquireMode: mode, maxBytes, minBytes, maxRecords, maxWaitMs } = request;
  if (mode !== AcquireMode.BATCH_OPTIMIZED && mode !== AcquireMode.RECORD_LIMIT)
    return `There is no acquire mode ${mode}.`;
  if (request.isRenewAck && [maxBytes, minBytes, maxRecords, maxWaitMs].some((limit) => limit !== 0))
    return "With IsRenewAck, MaxBytes, MinBytes, MaxRecords and MaxWaitMs must be 0.";
  return request.shareSessionEpoch === OPEN_EPOCH && hasAcknowledgements
    ? "A request that opens a session cannot acknowledge records."
    : undefined;
}
