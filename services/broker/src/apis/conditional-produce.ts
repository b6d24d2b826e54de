import { type ApiHandler, ErrorCode, errorResponse, Produce, type ProduceRequest } from "@millrace/protocol";
import type { WriteCondition } from "@millrace/rpc";
import type { MetadataBarrier } from "../cluster/metadata-barrier.ts";
import { ConditionalWrite } from "../produce/conditional-write.ts";
import { ACKS_ALL } from "../produce/partition-write.ts";
import { produce } from "./produce.ts";
import { defineApi, type RequestContext } from "./request-context.ts";

function isOneCommittedWrite({ acks, transactionalId, topicData }: ProduceRequest): boolean {
  return (
    acks === ACKS_ALL &&
    transactionalId === null &&
    topicData.length === 1 &&
    topicData[0]?.partitionData.length === 1
  );
}

/** Produce, with all its checks, for a batch that may be appended only at an expected offset. Only envelopes reach it. */
export function conditionalProduce(
  condition: WriteCondition,
  barrier: MetadataBarrier,
): ApiHandler<RequestContext> {
  return defineApi(Produce, produce, async (request, context, version) => {
    if (!isOneCommittedWrite(request)) return errorResponse(Produce, request, ErrorCode.INVALID_REQUEST);
    const write = new ConditionalWrite(condition);
    const response = await produce.handle(request, { ...context, precondition: write.check }, version);
    const outcome = await write.explainMismatch(context.broker.purgatory, barrier, request.timeoutMs);
    if (outcome === undefined) return response;
    const responses = response.responses?.map((topic) => ({
      ...topic,
      partitionResponses: topic.partitionResponses?.map((partition) => ({ ...partition, ...outcome })),
    }));
    return { ...response, responses };
  });
}
