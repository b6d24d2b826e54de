import { TRANSACTIONS_TOPIC } from "@millrace/metadata";
import {
  AddPartitionsToTxn,
  type AddPartitionsToTxnRequest,
  type AddPartitionsToTxnResponse,
  ErrorCode,
  type Input,
  Operation,
  ResourceType,
} from "@millrace/protocol";
import { toCoordinator } from "../forwarding/to-coordinator.ts";
import { defineApi } from "./request-context.ts";

/** From this version on, the caller acts as a broker, and names any number of transactions. */
const BATCHED_VERSION = 4;

const access = [
  { operation: Operation.WRITE, resource: ResourceType.TRANSACTIONAL_ID },
  { operation: Operation.WRITE, resource: ResourceType.TOPIC },
  { operation: Operation.CLUSTER_ACTION, resource: ResourceType.CLUSTER },
] as const;

export const addPartitionsToTxn = defineApi(
  AddPartitionsToTxn,
  { versions: [0, 5], access },
  async (request, context, version) => {
    const send = (key: string, part: AddPartitionsToTxnRequest): Promise<Input<AddPartitionsToTxnResponse>> =>
      toCoordinator(
        context,
        AddPartitionsToTxn,
        version,
        part,
        context.broker.coordinators.ownerOf(TRANSACTIONS_TOPIC, key),
        {
          fenced: { topic: TRANSACTIONS_TOPIC, key },
        },
      );
    if (version < BATCHED_VERSION) return send(request.v3AndBelowTransactionalId, request);
    if (!context.caller.mayOnCluster(Operation.CLUSTER_ACTION))
      return { errorCode: ErrorCode.CLUSTER_AUTHORIZATION_FAILED };

    const resultsByTransaction = [];
    for (const transaction of request.transactions) {
      const part = { ...request, transactions: [transaction] };
      const response = await send(transaction.transactionalId, part);
      resultsByTransaction.push(...(response.resultsByTransaction ?? []));
    }
    return { resultsByTransaction };
  },
);
