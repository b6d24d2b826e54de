import {
  DescribeUserScramCredentials,
  ErrorCode,
  errorResponse,
  Operation,
  ResourceType,
} from "@millrace/protocol";
import { describeScramCredentials as describe } from "@millrace/security";
import { defineApi } from "./request-context.ts";

const access = { operation: Operation.DESCRIBE, resource: ResourceType.CLUSTER };

export const describeUserScramCredentials = defineApi(
  DescribeUserScramCredentials,
  { versions: [0, 0], access },
  (request, { broker, caller }) =>
    caller.mayOnCluster(access.operation)
      ? describe(broker.image, request)
      : errorResponse(DescribeUserScramCredentials, request, ErrorCode.CLUSTER_AUTHORIZATION_FAILED),
);
