import { DescribeClientQuotas, ErrorCode, errorResponse, Operation, ResourceType } from "@millrace/protocol";
import { describeClientQuotas as describe } from "@millrace/security";
import { defineApi } from "./request-context.ts";

const access = { operation: Operation.DESCRIBE_CONFIGS, resource: ResourceType.CLUSTER };

export const describeClientQuotas = defineApi(
  DescribeClientQuotas,
  { versions: [0, 1], access },
  (request, { broker, caller }) =>
    caller.mayOnCluster(access.operation)
      ? describe(broker.image, request)
      : errorResponse(DescribeClientQuotas, request, ErrorCode.CLUSTER_AUTHORIZATION_FAILED),
);
