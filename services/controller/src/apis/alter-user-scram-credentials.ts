import { desanitize } from "@millrace/metadata";
import { AlterUserScramCredentials, errorResponse, Operation } from "@millrace/protocol";
import { planAlterScramCredentials, SCRAM_MECHANISMS } from "@millrace/security";
import { configLimitProblem } from "./config-limit.ts";
import { defineClusterApi } from "./context.ts";

export const alterUserScramCredentials = defineClusterApi(
  AlterUserScramCredentials,
  Operation.ALTER,
  (request, context) => {
    return context.change((state) => {
      const { configs, response } = planAlterScramCredentials(state, request);
      const problem = configLimitProblem(state, configs);
      if (problem !== undefined)
        return errorResponse(AlterUserScramCredentials, request, problem.errorCode, problem.errorMessage);
      for (const { type, name, values } of configs) {
        state.setConfig(type, name, values);
        const mechanisms = SCRAM_MECHANISMS.map((mechanism) => mechanism.name).filter((key) => key in values);
        context.audit("AlterUserScramCredentials", { user: desanitize(name), mechanisms });
      }
      return response;
    });
  },
);
