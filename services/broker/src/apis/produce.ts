import { isInternalTopic } from "@millrace/metadata";
import {
  ErrorCode,
  errorName,
  errorResponse,
  type Input,
  type MaybePromise,
  Operation,
  Produce,
  type ProduceRequest,
  type ProduceResponse,
  ResourceType,
} from "@millrace/protocol";
import { Batch, type ValidationResult } from "@millrace/records";
import { hintedNodes, leaderHint } from "../cluster/nodes.ts";
import { ACKS_ALL, PartitionWrite, rulesOf } from "../produce/partition-write.ts";
import { ADDS_PARTITIONS_VERSION, verifyAndAppend } from "../produce/verify-transaction.ts";
import { defineApi, leadersOf, type RequestContext } from "./request-context.ts";

/** About what a topic or a partition holds while its reply waits. */
const ENTRY_BYTES = 256;
/** A few compressed bytes can cause an error, so past this many in one reply a batch names only its first. */
const MAX_RECORD_ERRORS = 10_000;

const TOPIC_IDS_VERSION = 13;

const access = [
  { operation: Operation.WRITE, resource: ResourceType.TOPIC },
  { operation: Operation.WRITE, resource: ResourceType.TRANSACTIONAL_ID },
] as const;

/** A produce request whose batches have been validated, or are being validated. */
interface PendingProduce {
  readonly context: RequestContext;
  readonly acks: number;
  readonly timeoutMs: number;
  readonly writes: PartitionWrite[];
  readonly responses: readonly {
    name: string;
    topicId: string;
    partitionResponses: PartitionWrite["result"][];
  }[];
  /** The validations that had to leave the event loop. */
  readonly validations: Promise<void>[];
  /** The appends that wait for a writer thread. */
  readonly appends: Promise<void>[];
}

/** Validates, appends and waits for replicas. A request that needs no worker and no coordinator appends, or queues its batches, at once. */
export const produce = defineApi(Produce, { versions: [0, 13], access }, (request, context, version) => {
  if (!isTransactionAuthorized(request, context))
    return refuse(request, context, ErrorCode.TRANSACTIONAL_ID_AUTHORIZATION_FAILED);
  const { broker } = context;
  const { transactionalId } = request;
  const isVersion2 = transactionalId !== null && version >= ADDS_PARTITIONS_VERSION;
  // The producer may have heard of the feature a moment before this broker, so the error is one that it retries.
  if (isVersion2 && !broker.image.hasFeature("transaction.version", 2))
    return refuse(request, context, ErrorCode.NOT_ENOUGH_REPLICAS);
  const pending = validateBatches(request, context, version);
  const { writes, validations } = pending;
  // In version 2 it is the verification that adds the partition, so no setting can leave it out.
  const verifies =
    transactionalId !== null && (isVersion2 || broker.settings["transaction.partition.verification.enable"]);
  if (validations.length === 0 && !(verifies && writes.some((write) => write.needsVerification))) {
    append(pending);
    return awaitReplicas(pending);
  }

  for (const write of writes) write.copyBatch();
  return Promise.all(validations).then(async () => {
    if (verifies) await verifyAndAppend({ broker, transactionalId, version, writes }, () => append(pending));
    else append(pending);
    return awaitReplicas(pending);
  });
});

function refuse(
  request: ProduceRequest,
  context: RequestContext,
  errorCode: ErrorCode,
): Input<ProduceResponse> {
  if (request.acks === 0) context.responseAction = "close";
  return errorResponse(Produce, request, errorCode);
}

function isTransactional(records: Buffer | null): boolean {
  if (records === null || records.length < Batch.HEADER_BYTES) return false;
  return Batch.magic(records, 0) === Batch.CURRENT_MAGIC && Batch.isTransactional(records, 0);
}

function isTransactionAuthorized(
  { transactionalId, topicData }: ProduceRequest,
  { caller }: RequestContext,
): boolean {
  if (!topicData.some(({ partitionData }) => partitionData.some(({ records }) => isTransactional(records))))
    return true;
  return (
    transactionalId !== null && caller.may(Operation.WRITE, ResourceType.TRANSACTIONAL_ID, transactionalId)
  );
}

function validateBatches(
  { acks, timeoutMs, topicData }: ProduceRequest,
  context: RequestContext,
  version: number,
): PendingProduce {
  const { broker, origin } = context;
  const nowMs = broker.host.clock.nowMs();
  const writes: PartitionWrite[] = [];
  const validations: Promise<void>[] = [];
  let recordErrorCount = 0;
  const onValidated = (write: PartitionWrite, validation: ValidationResult): void => {
    context.threadMs += validation.threadMs ?? 0;
    write.onValidated(validation);
    recordErrorCount += write.result.recordErrors?.length ?? 0;
    if (recordErrorCount > MAX_RECORD_ERRORS)
      write.result.recordErrors = write.result.recordErrors?.slice(0, 1);
  };
  const responses = topicData.map(({ name: givenName, topicId, partitionData }) => {
    const known = version < TOPIC_IDS_VERSION ? givenName : broker.image.topicById(topicId)?.name;
    const name = known ?? "";
    const leaderOf = known === undefined ? undefined : leadersOf(context, Operation.WRITE, name);
    const partitionResponses = partitionData.map(({ index, records }) => {
      const write = new PartitionWrite(name, index, acks);
      writes.push(write);
      const leader = leaderOf?.(index);
      if (leader === undefined) write.fail(ErrorCode.UNKNOWN_TOPIC_ID);
      else if (
        leader === ErrorCode.TOPIC_AUTHORIZATION_FAILED ||
        leader === ErrorCode.UNKNOWN_TOPIC_OR_PARTITION
      )
        write.fail(leader);
      else if (acks !== ACKS_ALL && acks !== 0 && acks !== 1) write.fail(ErrorCode.INVALID_REQUIRED_ACKS);
      else if (isInternalTopic(name)) {
        write.fail(ErrorCode.INVALID_TOPIC_EXCEPTION, `Only a coordinator may write to ${name}.`);
      } else if (typeof leader === "number") write.fail(leader);
      else {
        write.leader = leader;
        const rules = rulesOf(leader.config);
        let validation = broker.validator.check(records, rules, version, nowMs, origin);
        if (rules.partsWithSchema) validation = broker.schemaChecks.check(name, leader.config, validation);
        if (validation instanceof Promise)
          validations.push(validation.then((late) => onValidated(write, late)));
        else onValidated(write, validation);
      }
      return write.result;
    });
    return { name, topicId, partitionResponses };
  });
  return { context, acks, timeoutMs, writes, responses, validations, appends: [] };
}

function append({ context, writes, appends }: PendingProduce): void {
  const { host } = context.broker;
  try {
    for (const write of writes) {
      const batch = write.accepted?.batch;
      if (batch === undefined) continue;
      const appending = write.append(
        host.metrics,
        context.origin.producerChurn?.isChurning(batch),
        context.precondition,
      );
      if (appending instanceof Promise) appends.push(appending);
    }
  } catch (error) {
    // A log reports its faults as error codes, so after a throw its state cannot be trusted.
    host.fatal(error);
    throw error;
  }
}

function awaitReplicas(pending: PendingProduce): MaybePromise<Input<ProduceResponse>> {
  const { context, acks, writes, responses, timeoutMs, appends } = pending;
  const wait = (): Promise<void> | undefined =>
    acks === 0 ? undefined : context.broker.purgatory.awaitAll(writes, timeoutMs);
  // As in Kafka, the timeout covers only the wait for replicas. A stalled disk fails its appends by itself.
  const waiting = appends.length === 0 ? wait() : Promise.all(appends).then(wait);
  if (waiting === undefined) return respond(pending);
  // A producer to a disk that is behind gets one request at a time.
  if (!writes.some(({ leader }) => leader?.log.isBacklogged)) {
    context.origin.allowNext(
      responses.reduce((sum, { name }) => sum + name.length + ENTRY_BYTES, writes.length * ENTRY_BYTES),
    );
  }
  return waiting.then(() => respond(pending));
}

function respond({ context, acks, writes, responses }: PendingProduce): Input<ProduceResponse> {
  const { host, image } = context.broker;
  const hinted: number[] = [];
  if (acks === 0) context.responseAction = "none";
  for (const { topic, index, result } of writes) {
    if (!result.errorCode) continue;
    if (acks === 0) context.responseAction = "close";
    host.metrics.counter("millrace_broker_errors_total", Produce.name, errorName(result.errorCode)).add();
    const hint = leaderHint(image, topic, index, result.errorCode);
    result.currentLeader = hint;
    if (hint !== undefined) hinted.push(hint.leaderId);
  }
  return { responses, nodeEndpoints: hintedNodes(image, context.origin.listener, hinted) };
}
