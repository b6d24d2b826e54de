import { type Clock, errorMessage, type Logger, type Settings } from "@millrace/runtime";
import { errors, type JWTPayload, type JWTVerifyGetKey, type JWTVerifyOptions, jwtVerify } from "jose";
import { type Authentication, authenticated, refused } from "./mechanism.ts";
import { SigningKeys } from "./signing-keys.ts";

export type TokenCheck = (token: string) => Promise<Authentication>;

const isWrongKey = (error: unknown): boolean =>
  error instanceof errors.JWKSNoMatchingKey || error instanceof errors.JWSSignatureVerificationFailed;

/** A token with no kid may fit several keys, and each is tried. */
async function verify(token: string, keys: JWTVerifyGetKey, rules: JWTVerifyOptions): Promise<JWTPayload> {
  try {
    return (await jwtVerify(token, keys, rules)).payload;
  } catch (candidates) {
    if (!(candidates instanceof errors.JWKSMultipleMatchingKeys)) throw candidates;
    for await (const key of candidates) {
      try {
        return (await jwtVerify(token, key, rules)).payload;
      } catch (error) {
        if (!isWrongKey(error)) throw error;
      }
    }
    throw new errors.JWSSignatureVerificationFailed();
  }
}

async function claimsOf(token: string, keys: SigningKeys, rules: JWTVerifyOptions): Promise<JWTPayload> {
  const current = await keys.current();
  try {
    return await verify(token, current, rules);
  } catch (error) {
    const newer = isWrongKey(error) ? await keys.newerThan(current) : undefined;
    if (newer === undefined) throw error;
    return verify(token, newer, rules);
  }
}

/** Checks signed JWTs. A key set holds only public keys, so unsigned and HMAC tokens never pass. */
export async function tokenCheck(settings: Settings, clock: Clock, logger?: Logger): Promise<TokenCheck> {
  const keys = await SigningKeys.open(settings, clock, logger);
  const audience = settings["sasl.oauthbearer.expected.audience"];
  const claim = settings["sasl.oauthbearer.sub.claim.name"];
  const skewSeconds = settings["sasl.oauthbearer.clock.skew.seconds"];
  const rules = {
    audience: audience.length > 0 ? [...audience] : undefined,
    issuer: settings["sasl.oauthbearer.expected.issuer"],
    clockTolerance: skewSeconds,
    requiredClaims: ["exp"],
  };

  function checkClaims({ [claim]: user, aud, exp = 0 }: JWTPayload): Authentication {
    if (audience.length === 0 && aud !== undefined)
      return refused(
        "the token is not valid.",
        "it names an audience, and sasl.oauthbearer.expected.audience is empty",
      );
    if (typeof user !== "string" || user.trim() === "") return refused(`the token has no ${claim} claim.`);
    return authenticated(user, (exp + skewSeconds) * 1000);
  }

  return async (token) => {
    try {
      return checkClaims(await claimsOf(token, keys, { ...rules, currentDate: new Date(clock.nowMs()) }));
    } catch (error) {
      return refused(
        error instanceof errors.JWTExpired ? "the token has expired." : "the token is not valid.",
        errorMessage(error),
      );
    }
  };
}
