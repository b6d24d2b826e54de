import { ErrorCode, errorName, ShareAcknowledge } from "@millrace/protocol";
import { LeaseEpoch } from "@millrace/rpc";
import { groupBy } from "@millrace/runtime";
import type { KafkaClient } from "../kafka/client.ts";
import {
  failureOf,
  fromKafka,
  GatewayError,
  invalid,
  succeeded,
  throwIfAllFailed,
} from "../messages/errors.ts";
import type { Failure, RequestOf, ResponseOf } from "../messages/types.ts";
import { checkName, checkNotEmpty } from "../messages/validation.ts";
import { memberIdOf, parseReceipt, queueSubject, type Receipt } from "./receipt.ts";

const MAX_RECEIPTS = 1000;
/** Longer than a broker waits for the state to be stored. */
const TIMEOUT_MS = 15_000;

export const AcknowledgeType = { GAP: 0, ACCEPT: 1, RELEASE: 2, REJECT: 3, RENEW: 4 } as const;
const TYPES = {
  JOB_OUTCOME_UNSPECIFIED: undefined,
  JOB_OUTCOME_ACCEPT: AcknowledgeType.ACCEPT,
  JOB_OUTCOME_RELEASE: AcknowledgeType.RELEASE,
  JOB_OUTCOME_REJECT: AcknowledgeType.REJECT,
} as const;

/** Locks do not outlive their partition's leader. With the first of these, it may have stored the outcome before it went. */
const LOCK_ENDED: ReadonlySet<number> = new Set([
  ErrorCode.NOT_LEADER_OR_FOLLOWER,
  ErrorCode.INVALID_RECORD_STATE,
  ErrorCode.UNKNOWN_TOPIC_ID,
  ErrorCode.UNKNOWN_TOPIC_OR_PARTITION,
]);

export interface TypedReceipt extends Receipt {
  readonly type: number;
}

function failureFrom(queue: string, errorCode: number, errorMessage: string | null): Failure {
  if (!LOCK_ENDED.has(errorCode)) return fromKafka({ errorCode, errorMessage }, queueSubject(queue)).failure;
  const cause = errorMessage ?? "The job's lock has ended, because its partition has moved or been deleted.";
  return new GatewayError("ABORTED", `${queueSubject(queue)}: ${cause}`, {
    kafkaError: errorName(errorCode),
    outcomeUnknown: errorCode === ErrorCode.NOT_LEADER_OR_FOLLOWER,
  }).failure;
}

/** Sends each receipt once, since a second copy of one that worked would be refused. */
export async function sendReceipts(
  client: KafkaClient,
  queue: string,
  receipts: readonly TypedReceipt[],
): Promise<ResponseOf<"Extend">> {
  const failures = new Map<TypedReceipt, Failure | null>();
  let lockMs = 0;

  async function send(
    { lease, topicId, partition, type }: TypedReceipt,
    together: TypedReceipt[],
  ): Promise<Failure | null> {
    const acknowledgementBatches = together
      .toSorted((a, b) => a.offset - b.offset)
      .map((each) => ({ firstOffset: each.offset, lastOffset: each.offset, acknowledgeTypes: [each.type] }));
    const leader = client.image.topicById(topicId)?.partitions[partition]?.leader ?? -1;
    const request = {
      groupId: queue,
      memberId: memberIdOf(lease),
      shareSessionEpoch: LeaseEpoch.USE,
      isRenewAck: type === AcknowledgeType.RENEW,
      topics: [{ topicId, partitions: [{ partitionIndex: partition, acknowledgementBatches }] }],
    };
    const reply = await client.send(
      leader < 0 ? client.brokers.any() : leader,
      ShareAcknowledge,
      request,
      TIMEOUT_MS,
    );
    lockMs = succeeded(reply, queueSubject(queue), "queue").acquisitionLockTimeoutMs;
    const { errorCode = ErrorCode.UNKNOWN_SERVER_ERROR, errorMessage = null } =
      reply.responses[0]?.partitions[0] ?? {};
    return errorCode === ErrorCode.NONE ? null : failureFrom(queue, errorCode, errorMessage);
  }

  async function settle(together: TypedReceipt[]): Promise<void> {
    const [first] = together;
    if (first === undefined) return;
    const failure = await send(first, together).catch(failureOf);
    // A broker takes all of a partition's or none, and one lock that has ended must not cost the others theirs.
    if (failure?.kafkaError === "INVALID_RECORD_STATE" && together.length > 1)
      await Promise.all(together.map((each) => settle([each])));
    else for (const each of together) failures.set(each, failure);
  }

  const groups = groupBy(receipts, ({ lease, topicId, partition }) => `${lease} ${topicId} ${partition}`);
  await Promise.all([...groups.values()].map(settle));
  return { results: receipts.map((each) => ({ failure: failures.get(each) ?? null })), lockMs };
}

function checkReceipts(texts: readonly string[], field: string): void {
  if (checkNotEmpty(texts, field).length > MAX_RECEIPTS)
    throw invalid(field, `give at most ${MAX_RECEIPTS}.`);
  if (new Set(texts).size < texts.length) throw invalid(field, "a receipt is given twice.");
}

export async function acknowledge(
  client: KafkaClient,
  { queue, acknowledgements }: RequestOf<"Acknowledge">,
): Promise<ResponseOf<"Acknowledge">> {
  checkName(queue, "queue");
  checkReceipts(
    acknowledgements.map(({ receipt }) => receipt),
    "acknowledgements",
  );
  const receipts = acknowledgements.map(({ receipt, outcome }, index) => {
    const type = TYPES[outcome];
    if (type === undefined) throw invalid(`acknowledgements[${index}].outcome`, "give one.");
    return { ...parseReceipt(receipt, `acknowledgements[${index}].receipt`), type };
  });
  const { results } = await sendReceipts(client, queue, receipts);
  throwIfAllFailed(results);
  return { results };
}

export async function extend(
  client: KafkaClient,
  request: RequestOf<"Extend">,
): Promise<ResponseOf<"Extend">> {
  checkName(request.queue, "queue");
  checkReceipts(request.receipts, "receipts");
  const receipts = request.receipts.map((text, index) => ({
    ...parseReceipt(text, `receipts[${index}]`),
    type: AcknowledgeType.RENEW,
  }));
  const response = await sendReceipts(client, request.queue, receipts);
  throwIfAllFailed(response.results);
  return response;
}
