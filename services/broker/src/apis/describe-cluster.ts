import { DescribeCluster, ErrorCode, errorResponse } from "@millrace/protocol";
import { controllerNodeId, liveNodes } from "../cluster/nodes.ts";
import { defineApi } from "./request-context.ts";

const BROKERS = 1;
const CONTROLLERS = 2;

/** As in Kafka, anyone may list the brokers. ACLs only govern the authorized operations. */
export const describeCluster = defineApi(
  DescribeCluster,
  { versions: [0, 1], access: "open" },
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
      brokers: nodes.map(({ nodeId, ...address }) => ({ brokerId: nodeId, ...address })),
      clusterAuthorizedOperations: request.includeClusterAuthorizedOperations
        ? caller.authorizedClusterOperations()
        : undefined,
    };
  },
);
