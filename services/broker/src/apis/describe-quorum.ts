import { DescribeQuorum, ErrorCode, errorResponse, Operation, ResourceType } from "@millrace/protocol";
import { defineApi } from "./request-context.ts";

const access = { operation: Operation.DESCRIBE, resource: ResourceType.CLUSTER };

/** Tools ask this to learn whether a cluster uses KRaft. UNSUPPORTED_VERSION is how they hear that it uses ZooKeeper. */
export const describeQuorum = defineApi(
  DescribeQuorum,
  { versions: [0, 2], access },
  (request, { caller }) => {
    if (!caller.mayOnCluster(Operation.DESCRIBE))
      return errorResponse(DescribeQuorum, request, ErrorCode.CLUSTER_AUTHORIZATION_FAILED);
    const message = "This cluster keeps its metadata in ZooKeeper, and has no KRaft quorum.";
    return errorResponse(DescribeQuorum, request, ErrorCode.UNSUPPORTED_VERSION, message);
  },
);
