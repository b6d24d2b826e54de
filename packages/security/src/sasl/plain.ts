import { type Mechanism, NO_REPLY, OTHER_IDENTITY, refused } from "./mechanism.ts";
import type { PasswordCheck } from "./passwords.ts";

/** RFC 4616. */
export function plain(check: PasswordCheck): Mechanism {
  return async (token) => {
    const [actAs, user, password, extra] = token.toString().split("\0", 4);
    if (!user || !password || extra !== undefined)
      return refused("the token is not a PLAIN user name and password.");
    if (actAs !== "" && actAs !== user) return OTHER_IDENTITY;
    const outcome = await check(user, password);
    return outcome.kind === "refused" ? outcome : { ...outcome, reply: NO_REPLY };
  };
}
