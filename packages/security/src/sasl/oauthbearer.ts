import type { TokenCheck } from "./bearer-tokens.ts";
import { type Mechanism, NO_REPLY, OTHER_IDENTITY, refused } from "./mechanism.ts";
import { decodeSaslName } from "./sasl-name.ts";

/** RFC 7628. A bad token is refused at once: some clients take the RFC's error challenge for success. */
export function oauthBearer(check: TokenCheck): Mechanism {
  return async (message) => {
    const [first = "", ...pairs] = message.toString().split("\x01");
    const header = /^[ny],(?:a=([^,]*))?,$/.exec(first);
    const token = pairs.map((pair) => /^auth=bearer +(\S+)$/i.exec(pair)?.[1]).find(Boolean);
    if (header === null || token === undefined) return refused("the token is not an OAUTHBEARER message.");
    const outcome = await check(token);
    if (outcome.kind === "refused") return outcome;
    const [, actAs] = header;
    if (actAs && outcome.principal !== `User:${decodeSaslName(actAs) ?? ""}`) return OTHER_IDENTITY;
    return { ...outcome, reply: NO_REPLY };
  };
}
