import { OFFSETS_TOPIC, TRANSACTIONS_TOPIC } from "@millrace/metadata";
import { type Coordinator, ErrorCode, FindCoordinator, Operation, ResourceType } from "@millrace/protocol";
import { coordinatorNode, liveNodes } from "../cluster/nodes.ts";
import { defineApi } from "./request-context.ts";

const BATCHED_VERSION = 4;

/** By key type. Kafka's third, for the state of share groups, is asked for only by its own brokers. */
const KINDS = [
  { topic: OFFSETS_TOPIC, resource: ResourceType.GROUP, denial: ErrorCode.GROUP_AUTHORIZATION_FAILED },
  {
    topic: TRANSACTIONS_TOPIC,
    resource: ResourceType.TRANSACTIONAL_ID,
    denial: ErrorCode.TRANSACTIONAL_ID_AUTHORIZATION_FAILED,
  },
];

const access = [
  { operation: Operation.DESCRIBE, resource: ResourceType.GROUP },
  { operation: Operation.DESCRIBE, resource: ResourceType.TRANSACTIONAL_ID },
] as const;

export const findCoordinator = defineApi(
  FindCoordinator,
  { versions: [0, 6], access },
  (request, { broker, caller, origin }, version) => {
    const kind = KINDS[request.keyType];
    const nodes = liveNodes(broker.image, origin.listener);
    const find = (key: string): Coordinator => {
      if (kind === undefined)
        return noCoordinator(key, ErrorCode.INVALID_REQUEST, `Key type ${request.keyType} is not served.`);
      if (!caller.may(Operation.DESCRIBE, kind.resource, key)) return noCoordinator(key, kind.denial, null);
      const node = coordinatorNode(broker.image, nodes, kind.topic, key);
      if (node === undefined) return noCoordinator(key, ErrorCode.COORDINATOR_NOT_AVAILABLE, null);
      return { key, ...node, errorCode: ErrorCode.NONE, errorMessage: null };
    };
    return version >= BATCHED_VERSION
      ? { coordinators: request.coordinatorKeys.map(find) }
      : find(request.key);
  },
);

function noCoordinator(key: string, errorCode: ErrorCode, errorMessage: string | null): Coordinator {
  return { key, nodeId: -1, host: "", port: -1, errorCode, errorMessage };
}
