import {
  type AcquiredRecords,
  ErrorCode,
  type Input,
  Operation,
  ResourceType,
  ShareFetch,
  type ShareFetchRequest,
  type ShareFetchResponse,
} from "@millrace/protocol";
import { LeaseEpoch } from "@millrace/rpc";
import type { TopicIdPartition } from "../share/context.ts";
import { DelayedShareFetch, type FetchResult } from "../share/delayed-share-fetch.ts";
import { isLeaseEpoch } from "../share/leases.ts";
import {
  CLOSE_EPOCH,
  OPEN_EPOCH,
  partitionKeyOf,
  type SessionOwner,
  type ShareSession,
} from "../share/sessions.ts";
import { acknowledgeAll, replyOf, requestedPartitions, sessionOwnerOf } from "../share/share-request.ts";
import { defineApi, type RequestContext } from "./request-context.ts";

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
  const { broker, origin } = context;
  const { sharePartitions, shareSessions } = broker;
  const { shareSessionEpoch: epoch, isRenewAck } = request;
  const owner = sessionOwnerOf(context, request);
  if (typeof owner === "number") return { errorCode: owner };
  const requested = requestedPartitions(request.topics);
  const acknowledged = requested.filter(({ batches }) => batches.length > 0);
  const errorMessage = faultOf(request, acknowledged.length > 0);
  if (errorMessage !== undefined) return { errorCode: ErrorCode.INVALID_REQUEST, errorMessage };
  if (isLeaseEpoch(epoch, origin)) return fetchWithLease(context, owner, request);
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
  const fetched = await acquire(context, session, request);

  const entries = new Map<string, Entry>();
  const entryOf = (at: TopicIdPartition): Entry => {
    const entry = entries.get(partitionKeyOf(at)) ?? emptyEntry(at);
    entries.set(partitionKeyOf(at), entry);
    return entry;
  };
  for (const at of added) entryOf(at);
  for (const { errorCode, delivery, ...at } of fetched) {
    Object.assign(entryOf(at), { errorCode }, delivery);
  }
  for (const result of await acknowledging) {
    const entry = entryOf(result);
    entry.acknowledgeErrorCode = result.errorCode;
    entry.acknowledgeErrorMessage = result.errorMessage;
  }
  const acquisitionLockTimeoutMs = sharePartitions.configOf(owner.groupId).shareRecordLockDurationMs;
  return { acquisitionLockTimeoutMs, ...replyOf(context, entries.values()) };
});

async function acquire(
  context: RequestContext,
  session: ShareSession,
  request: ShareFetchRequest,
): Promise<FetchResult[]> {
  const { broker, caller } = context;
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
  if (limits.maxRecords <= 0 || limits.maxBytes <= 0) return [];
  const results = [...(await new DelayedShareFetch(context, session, limits).run()).values()];
  for (const { delivery } of results)
    context.copiedRecordBytes = (context.copiedRecordBytes ?? 0) + (delivery?.records.length ?? 0);
  return results;
}

/** A gateway's fetch. It names all its partitions, and acknowledges nothing. */
async function fetchWithLease(
  context: RequestContext,
  owner: SessionOwner,
  request: ShareFetchRequest,
): Promise<Input<ShareFetchResponse>> {
  const { sharePartitions, shareLeases } = context.broker;
  const requested = requestedPartitions(request.topics);
  const session = shareLeases.begin(owner, requested);
  if (typeof session === "number") return { errorCode: session };
  if (request.shareSessionEpoch === LeaseEpoch.FIRST_FETCH)
    for (const at of requested) sharePartitions.get(owner.groupId, at)?.confirmState();
  const fetched = await acquire(context, session, request).finally(() => shareLeases.end(owner));
  const entries = fetched.map(
    ({ errorCode, delivery, ...at }): Entry => ({ ...emptyEntry(at), errorCode, ...delivery }),
  );
  const acquisitionLockTimeoutMs = sharePartitions.configOf(owner.groupId).shareRecordLockDurationMs;
  return { acquisitionLockTimeoutMs, ...replyOf(context, entries) };
}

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
