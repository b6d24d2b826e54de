import { AlterClientQuotas, errorResponse, Operation } from "@millrace/protocol";
import { planAlterClientQuotas, quotaKeysOf } from "@millrace/security";
import { configLimitProblem } from "./config-limit.ts";
import { defineClusterApi, NOT_UPGRADED } from "./context.ts";

export const alterClientQuotas = defineClusterApi(
  AlterClientQuotas,
  Operation.ALTER_CONFIGS,
  (request, context) => {
    return context.change((state) => {
      const { configs, response } = planAlterClientQuotas(state, request);
      const isNew = configs.some(
        ({ type, values }) => type === "ips" || "controller_mutation_rate" in values,
      );
      const problem =
        isNew && !state.features.has("millrace.version") ? NOT_UPGRADED : configLimitProblem(state, configs);
      if (problem !== undefined)
        return errorResponse(AlterClientQuotas, request, problem.errorCode, problem.errorMessage);
      for (const { type, name, values } of configs) {
        state.setConfig(type, name, values);
        // A user's other values are credentials.
        const quotas = Object.fromEntries(quotaKeysOf(type).map((key) => [key, values[key]]));
        context.audit("AlterClientQuotas", { type, entity: name, quotas });
      }
      return response;
    });
  },
);
