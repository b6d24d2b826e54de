import { ErrorCode, SaslAuthenticate } from "@millrace/protocol";
import { defineApi } from "./request-context.ts";

export const saslAuthenticate = defineApi(
  SaslAuthenticate,
  { versions: [0, 2], access: "open" },
  async ({ authBytes }, context) => {
    const { login } = context.origin;
    if (!login?.expectsRequestToken) {
      if (login?.isPending) context.responseAction = "sendAndClose";
      return {
        errorCode: ErrorCode.ILLEGAL_SASL_STATE,
        errorMessage: "SaslAuthenticate must follow SaslHandshake v1 on a SASL listener.",
      };
    }
    const step = await login.step(authBytes);
    if (step.kind === "refused") {
      context.responseAction = "sendAndClose";
      return { errorCode: ErrorCode.SASL_AUTHENTICATION_FAILED, errorMessage: step.message };
    }
    return {
      errorMessage: null,
      authBytes: step.reply,
      sessionLifetimeMs: step.kind === "authenticated" ? login.lifetimeMs : 0,
    };
  },
);
