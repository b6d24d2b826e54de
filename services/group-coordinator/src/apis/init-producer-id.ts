import { ErrorCode, errorResponse, InitProducerId, type InitProducerIdRequest } from "@millrace/protocol";
import type { Producer } from "../runtime/shard.ts";
import { afterMarkers } from "../transactions/after-markers.ts";
import { initProducer } from "../transactions/init-producer.ts";
import { type CallContext, checkTransaction, defineApi, fencedAs, WRITE_TRANSACTION } from "./context.ts";

export const initProducerId = defineApi(
  InitProducerId,
  { versions: [0, 5], access: WRITE_TRANSACTION },
  async (request, context, version) => {
    const outcome = await init(request, context);
    return typeof outcome === "number"
      ? errorResponse(InitProducerId, request, fencedAs(outcome, version, 4))
      : outcome;
  },
);

async function init(request: InitProducerIdRequest, context: CallContext): Promise<Producer | ErrorCode> {
  const { transactionalId, transactionTimeoutMs: timeoutMs, producerId, producerEpoch } = request;
  const { caller, settings, producerIds } = context;
  // Brokers answer those that have no transactional id.
  if (transactionalId === null) return ErrorCode.INVALID_REQUEST;
  const refusal = checkTransaction(caller, WRITE_TRANSACTION, transactionalId);
  if (refusal !== undefined) return refusal;
  if ((producerId === -1) !== (producerEpoch === -1)) return ErrorCode.INVALID_REQUEST;
  if (timeoutMs <= 0 || timeoutMs > settings["transaction.max.timeout.ms"])
    return ErrorCode.INVALID_TRANSACTION_TIMEOUT;

  const expected = producerId === -1 ? null : { producerId, producerEpoch };
  return producerIds.supply((takeId) =>
    afterMarkers(context.transactions, transactionalId, (shard) =>
      initProducer(shard, { transactionalId, timeoutMs, expected }, takeId),
    ),
  );
}
