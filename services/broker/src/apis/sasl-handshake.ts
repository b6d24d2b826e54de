import { ErrorCode, SaslHandshake } from "@millrace/protocol";
import { defineApi } from "../requests/exchange.ts";

export const saslHandshake = defineApi(
  SaslHandshake,
  { versions: [0, 1], access: "open" },
  ({ mechanism }, exchange, version) => {
    const { login } = exchange.origin;
    if (login === undefined) return { errorCode: ErrorCode.ILLEGAL_SASL_STATE };
    const errorCode = login.begin(mechanism, version === 0);
    if (errorCode !== ErrorCode.NONE) exchange.ending = "last reply";
    return { errorCode, mechanisms: login.mechanisms };
  },
);
