import { ErrorCode, SaslHandshake } from "@millrace/protocol";
import { defineApi } from "./request-context.ts";

export const saslHandshake = defineApi(
  SaslHandshake,
  { versions: [0, 1], access: "open" },
  ({ mechanism }, context, version) => {
    const { login } = context.origin;
    if (login === undefined) return { errorCode: ErrorCode.ILLEGAL_SASL_STATE };
    const errorCode = login.begin(mechanism, version === 0);
    if (errorCode !== ErrorCode.NONE) context.responseAction = "sendAndClose";
    return { errorCode, mechanisms: login.mechanisms };
  },
);
