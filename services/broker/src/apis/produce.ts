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
import { Batch, type ProduceVerdict } from "@millrace/records";
import { hintedNodes, leaderHint, leadersOf } from "../cluster/leaders.ts";
import { confirmThen } from "../produce/confirm-transaction.ts";
import { ACKS_ALL, PartitionWrite, rulesOf } from "../produce/partition-write.ts";
import { awaitAll } from "../requests/await-all.ts";
import { defineApi, type Exchange } from "../requests/exchange.ts";

/** About what a topic or a partition holds while its reply waits. */
const ENTRY_BYTES = 256;
/** A few compressed bytes can cause an error, so past this many in one reply a batch names only its first. */
const MAX_RECORD_ERRORS = 10_000;

const access = [
  { operation: Operation.WRITE, resource: ResourceType.TOPIC },
  { operation: Operation.WRITE, resource: ResourceType.TRANSACTIONAL_ID },
] as const;

/** A produce whose batches have been given to the checker. */
interface Pending {
  readonly exchange: Exchange;
  readonly acks: number;
  readonly timeoutMs: number;
  readonly writes: PartitionWrite[];
  readonly responses: readonly { name: string; partitionResponses: PartitionWrite["result"][] }[];
  /** The checks that had to leave the event loop. */
  readonly checks: Promise<void>[];
}

export const produce = defineApi(Produce, { versions: [0, 11], access }, (request, exchange, version) => {
  if (!mayTransact(request, exchange)) {
    if (request.acks === 0) exchange.ending = "disconnect";
    return errorResponse(Produce, request, ErrorCode.TRANSACTIONAL_ID_AUTHORIZATION_FAILED);
  }
  const { broker } = exchange;
  const { transactionalId } = request;
  const pending = check(request, exchange, version);
  const { writes, checks } = pending;
  const confirms = transactionalId !== null && broker.settings["transaction.partition.verification.enable"];
  if (checks.length === 0 && !(confirms && writes.some((write) => write.needsConfirmation))) {
    append(pending);
    return acknowledge(pending);
  }

  for (const write of writes) write.keepBatch();
  return Promise.all(checks).then(async () => {
    if (confirms) await confirmThen({ broker, transactionalId, version, writes }, () => append(pending));
    else append(pending);
    return acknowledge(pending);
  });
});

function isTransactional(records: Buffer | null): boolean {
  if (records === null || records.length < Batch.HEADER_BYTES) return false;
  return Batch.magic(records, 0) === Batch.CURRENT_MAGIC && Batch.isTransactional(records, 0);
}

function mayTransact({ transactionalId, topicData }: ProduceRequest, { caller }: Exchange): boolean {
  if (!topicData.some(({ partitionData }) => partitionData.some(({ records }) => isTransactional(records))))
    return true;
  return (
    transactionalId !== null && caller.may(Operation.WRITE, ResourceType.TRANSACTIONAL_ID, transactionalId)
  );
}

function check({ acks, timeoutMs, topicData }: ProduceRequest, exchange: Exchange, version: number): Pending {
  const { broker, origin } = exchange;
  const nowMs = broker.host.clock.nowMs();
  const writes: PartitionWrite[] = [];
  const checks: Promise<void>[] = [];
  let recordErrorCount = 0;
  const judge = (write: PartitionWrite, verdict: ProduceVerdict): void => {
    write.judge(verdict);
    recordErrorCount += write.result.recordErrors?.length ?? 0;
    if (recordErrorCount > MAX_RECORD_ERRORS)
      write.result.recordErrors = write.result.recordErrors?.slice(0, 1);
  };
  const responses = topicData.map(({ name, partitionData }) => {
    const leaderOf = leadersOf(exchange, Operation.WRITE, name);
    const partitionResponses = partitionData.map(({ index, records }) => {
      const write = new PartitionWrite(name, index, acks);
      writes.push(write);
      const leader = leaderOf(index);
      if (leader === ErrorCode.TOPIC_AUTHORIZATION_FAILED || leader === ErrorCode.UNKNOWN_TOPIC_OR_PARTITION)
        write.fail(leader);
      else if (acks !== ACKS_ALL && acks !== 0 && acks !== 1) write.fail(ErrorCode.INVALID_REQUIRED_ACKS);
      else if (isInternalTopic(name)) {
        write.fail(ErrorCode.INVALID_TOPIC_EXCEPTION, `Only a coordinator may write to ${name}.`);
      } else if (typeof leader === "number") write.fail(leader);
      else {
        write.leader = leader;
        const verdict = broker.checker.check(records, rulesOf(leader.config), version, nowMs, origin);
        if (verdict instanceof Promise) checks.push(verdict.then((late) => judge(write, late)));
        else judge(write, verdict);
      }
      return write.result;
    });
    return { name, partitionResponses };
  });
  return { exchange, acks, timeoutMs, writes, responses, checks };
}

function append({ exchange, writes }: Pending): void {
  const { host } = exchange.broker;
  try {
    for (const write of writes) {
      const batch = write.accepted?.batch;
      if (batch !== undefined) write.append(host.metrics, exchange.origin.producerChurn?.isChurning(batch));
    }
  } catch (error) {
    // A log reports its faults as error codes, so after a throw its state cannot be trusted.
    host.fatal(error);
    throw error;
  }
}

function acknowledge(pending: Pending): MaybePromise<Input<ProduceResponse>> {
  const { exchange, acks, writes, responses, timeoutMs } = pending;
  const waiting = acks === 0 ? undefined : awaitAll(writes, exchange.broker.deadlines, timeoutMs);
  if (waiting === undefined) return respond(pending);
  exchange.origin.allowNext(
    responses.reduce((sum, { name }) => sum + name.length + ENTRY_BYTES, writes.length * ENTRY_BYTES),
  );
  return waiting.then(() => respond(pending));
}

function respond({ exchange, acks, writes, responses }: Pending): Input<ProduceResponse> {
  const hinted: number[] = [];
  if (acks === 0) exchange.ending = "silence";
  for (const { topic, index, result } of writes) {
    if (!result.errorCode) continue;
    if (acks === 0) exchange.ending = "disconnect";
    exchange.broker.host.metrics
      .counter("millrace_broker_errors_total", Produce.name, errorName(result.errorCode))
      .add();
    const hint = leaderHint(exchange, topic, index, result.errorCode);
    result.currentLeader = hint;
    if (hint !== undefined) hinted.push(hint.leaderId);
  }
  return { responses, nodeEndpoints: hintedNodes(exchange, hinted) };
}
