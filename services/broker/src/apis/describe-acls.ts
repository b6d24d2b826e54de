import { DescribeAcls, ErrorCode, errorResponse, Operation, ResourceType } from "@millrace/protocol";
import { describeAcls as describe } from "@millrace/security";
import { defineApi } from "./request-context.ts";

const access = { operation: Operation.DESCRIBE, resource: ResourceType.CLUSTER };

export const describeAcls = defineApi(
  DescribeAcls,
  { versions: [0, 3], access },
  (request, { broker, caller }) => {
    if (!caller.mayOnCluster(access.operation))
      return errorResponse(DescribeAcls, request, ErrorCode.CLUSTER_AUTHORIZATION_FAILED);
    if (broker.callers.hasAuthorizer) return describe(broker.image, request);
    return errorResponse(
      DescribeAcls,
      request,
      ErrorCode.SECURITY_DISABLED,
      "There are no ACLs until authorizer.class.name is set.",
    );
  },
);
