import { TRANSACTIONS_TOPIC } from "@millrace/metadata";
import {
  CLUSTER_NAME,
  ErrorCode,
  errorResponse,
  InitProducerId,
  Operation,
  ResourceType,
} from "@millrace/protocol";
import { toCoordinator } from "../forwarding/to-coordinator.ts";
import { defineApi } from "./request-context.ts";

const access = [
  { operation: Operation.WRITE, resource: ResourceType.TRANSACTIONAL_ID },
  { operation: Operation.IDEMPOTENT_WRITE, resource: ResourceType.CLUSTER },
  { operation: Operation.WRITE, resource: ResourceType.TOPIC },
] as const;

export const initProducerId = defineApi(
  InitProducerId,
  { versions: [0, 5], access },
  async (request, context, version) => {
    const { broker, caller } = context;
    if (request.transactionalId !== null) {
      const fenced = { topic: TRANSACTIONS_TOPIC, key: request.transactionalId };
      const owner = broker.coordinators.ownerOf(fenced.topic, fenced.key);
      return toCoordinator(context, InitProducerId, version, request, owner, { fenced });
    }
    const isAllowed =
      caller.mayWithoutAudit(Operation.IDEMPOTENT_WRITE, ResourceType.CLUSTER, CLUSTER_NAME) ||
      caller.mayOnAny(Operation.WRITE, ResourceType.TOPIC);
    if (!isAllowed) return errorResponse(InitProducerId, request, ErrorCode.CLUSTER_AUTHORIZATION_FAILED);
    if ((request.producerId === -1) !== (request.producerEpoch === -1)) {
      return errorResponse(InitProducerId, request, ErrorCode.INVALID_REQUEST);
    }
    const producerId = await broker.producerIds.next();
    if (producerId !== undefined) return { producerId, producerEpoch: 0 };
    return errorResponse(InitProducerId, request, ErrorCode.COORDINATOR_LOAD_IN_PROGRESS);
  },
);
