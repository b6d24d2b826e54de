import { AlterClientQuotas, errorResponse, Operation } from "@millrace/protocol";
import { planAlterClientQuotas, QUOTA_KEYS } from "@millrace/security";
import { configLimitProblem } from "./config-limit.ts";
import { defineClusterApi } from "./context.ts";

export const alterClientQuotas = defineClusterApi(
  AlterClientQuotas,
  Operation.ALTER_CONFIGS,
  (request, context) => {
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
