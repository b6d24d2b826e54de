import { timingSafeEqual } from "node:crypto";
import type { Semaphore } from "@millrace/runtime";
import { credentialFrom, hmac, SCRAM_MECHANISMS, saltPassword } from "../scram/credential.ts";
import type { Users } from "../scram/users.ts";
import { type Authentication, authenticated, WRONG_PASSWORD } from "./mechanism.ts";

const MAX_CACHED_PASSWORDS = 1000;

export type PasswordCheck = (user: string, password: string) => Promise<Authentication>;

/** HTTP sends the password with every request, so a right one is hashed only once for each credential. */
export function passwordCheck(users: Users, logins: Semaphore, secret: Buffer): PasswordCheck {
  const verified = new Set<string>();
  return async (user, password) => {
    const { mechanism, credential, isDummy } = users.account(user, SCRAM_MECHANISMS);
    const { salt, iterations, storedKey } = credential;
    const fingerprint = hmac(mechanism, secret, `${storedKey.toString("hex")} ${password}`).toString("hex");
    if (verified.has(fingerprint)) return authenticated(user);

    const salted = await logins.run(() => saltPassword(mechanism, password, salt, iterations));
    const isRight = timingSafeEqual(credentialFrom(mechanism, salted, salt, iterations).storedKey, storedKey);
    if (!isRight || isDummy) return WRONG_PASSWORD;
    if (verified.size >= MAX_CACHED_PASSWORDS) verified.clear();
    verified.add(fingerprint);
    return authenticated(user);
  };
}
