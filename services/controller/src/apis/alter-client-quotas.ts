import { AlterClientQuotas, ErrorCode, errorResponse, Operation, ResourceType } from "@millrace/protocol";
import { planAlterClientQuotas, QUOTA_KEYS } from "@millrace/security";
import { configLimitProblem } from "./config-limit.ts";
import { defineAdminApi } from "./context.ts";

export const alterClientQuotas = defineAdminApi(
  AlterClientQuotas,
  {
    versions: AlterClientQuotas.versions,
    access: { operation: Operation.ALTER_CONFIGS, resource: ResourceType.CLUSTER },
  },
  (request, context) => {
    if (!context.caller.mayOnCluster(Operation.ALTER_CONFIGS)) {
      return errorResponse(AlterClientQuotas, request, ErrorCode.CLUSTER_AUTHORIZATION_FAILED);
    }
    return context.change((state) => {
      const { configs, response } = planAlterClientQuotas(state, request);
      const problem = configLimitProblem(state, configs);
      if (problem !== undefined)
        return errorResponse(AlterClientQuotas, request, problem.errorCode, problem.errorMessage);
      for (const { type, name, values } of configs) {
        state.setConfig(type, name, values);
        // A user's other values are credentials.
        const quotas = Object.fromEntries(QUOTA_KEYS.map((key) => [key, values[key]]));
        context.audit("AlterClientQuotas", { type, entity: name, quotas });
      }
      return response;
    });
  },
);
