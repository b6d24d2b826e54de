import type { ClusterImage } from "@millrace/metadata";
import {
  DescribeCluster,
  type DescribeClusterBroker,
  ErrorCode,
  errorResponse,
  type Input,
} from "@millrace/protocol";
import { controllerNodeId, liveNodes } from "../cluster/nodes.ts";
import { defineApi } from "./request-context.ts";

const BROKERS = 1;
const CONTROLLERS = 2;

/** As in Kafka, anyone may list the brokers. ACLs only govern the authorized operations. */
export const describeCluster = defineApi(
  DescribeCluster,
  { versions: [0, 2], access: "open" },
  (request, { broker, caller, origin }) => {
    if (request.endpointType !== BROKERS) {
      const errorCode =
        request.endpointType === CONTROLLERS
          ? ErrorCode.MISMATCHED_ENDPOINT_TYPE
          : ErrorCode.UNSUPPORTED_ENDPOINT_TYPE;
      return errorResponse(DescribeCluster, request, errorCode, "Only brokers speak Kafka's protocol.");
    }
    const nodes = liveNodes(broker.image, origin.listener);
    return {
      endpointType: BROKERS,
      clusterId: broker.image.clusterId,
      controllerId: controllerNodeId(nodes, broker.id),
      brokers: [
        ...nodes.map(({ nodeId, ...address }) => ({ brokerId: nodeId, ...address })),
        ...(request.includeFencedBrokers ? fencedBrokers(broker.image) : []),
      ],
      clusterAuthorizedOperations: request.includeClusterAuthorizedOperations
        ? caller.authorizedClusterOperations()
        : undefined,
    };
  },
);

/** The brokers that have replicas and are down. Their addresses went with their registrations. */
function fencedBrokers(image: ClusterImage): Input<DescribeClusterBroker>[] {
  const ids = new Set<number>();
  for (const { partitions } of image.topics.values())
    for (const { replicas } of partitions) for (const id of replicas) ids.add(id);
  return [...ids]
    .filter((id) => !image.members("broker").has(id))
    .sort((a, b) => a - b)
    .map((brokerId) => ({ brokerId, host: "", port: -1, isFenced: true }));
}
