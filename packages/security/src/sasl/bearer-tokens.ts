import { readFile } from "node:fs/promises";
import { type Clock, errorMessage, OperatingFault, type Settings } from "@millrace/runtime";
import {
  createLocalJWKSet,
  createRemoteJWKSet,
  errors,
  type JWTPayload,
  type JWTVerifyGetKey,
  jwtVerify,
} from "jose";
import { type Authentication, authenticated, refused } from "./exchange.ts";

const URL_SETTING = "sasl.oauthbearer.jwks.endpoint.url";
const FETCH_TIMEOUT_MS = 5000;
/** A token with an unknown key makes us read the keys again, but no more often than this. */
const REREAD_PAUSE_MS = 5000;

export type TokenCheck = (token: string) => Promise<Authentication>;

async function keysInFile(url: URL, maxAgeMs: number, clock: Clock): Promise<JWTVerifyGetKey> {
  const read = async (): Promise<JWTVerifyGetKey> =>
    createLocalJWKSet(JSON.parse(await readFile(url, "utf8")));
  let keys = read();
  let readAtMs = clock.monotonicMs();
  await keys;
  return async (header, token) => {
    if (clock.monotonicMs() - readAtMs >= Math.min(maxAgeMs, REREAD_PAUSE_MS)) {
      readAtMs = clock.monotonicMs();
      keys = read();
    }
    return (await keys)(header, token);
  };
}

async function openKeys(settings: Settings, clock: Clock): Promise<JWTVerifyGetKey> {
  const given = settings[URL_SETTING];
  if (given === undefined)
    throw new OperatingFault(
      `${URL_SETTING}: OAUTHBEARER needs it. Set it to where the issuer publishes its keys.`,
    );
  const cacheMaxAge = settings["sasl.oauthbearer.jwks.endpoint.refresh.ms"];
  try {
    const url = new URL(given);
    if (url.protocol === "file:") return await keysInFile(url, cacheMaxAge, clock);
    return createRemoteJWKSet(url, {
      cacheMaxAge,
      cooldownDuration: REREAD_PAUSE_MS,
      timeoutDuration: FETCH_TIMEOUT_MS,
    });
  } catch (cause) {
    throw new OperatingFault(`${URL_SETTING}: it must name a JSON Web Key Set (${errorMessage(cause)}).`, {
      cause,
    });
  }
}

/** Alone, "fetch failed" does not tell an operator where to look. */
function namingTheSetting(keys: JWTVerifyGetKey): JWTVerifyGetKey {
  return async (header, token) => {
    try {
      return await keys(header, token);
    } catch (cause) {
      throw new OperatingFault(`${URL_SETTING} gave no key for it: ${errorMessage(cause)}`, { cause });
    }
  };
}

/** Checks signed JWTs. A key set holds only public keys, so unsigned and HMAC tokens never pass. */
export async function tokenCheck(settings: Settings, clock: Clock): Promise<TokenCheck> {
  const keys = namingTheSetting(await openKeys(settings, clock));
  const audience = settings["sasl.oauthbearer.expected.audience"];
  const claim = settings["sasl.oauthbearer.sub.claim.name"];
  const skewSeconds = settings["sasl.oauthbearer.clock.skew.seconds"];
  const rules = {
    audience: audience.length > 0 ? [...audience] : undefined,
    issuer: settings["sasl.oauthbearer.expected.issuer"],
    clockTolerance: skewSeconds,
    requiredClaims: ["exp"],
  };

  function admit({ [claim]: user, aud, exp = 0 }: JWTPayload): Authentication {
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
      return admit(
        (await jwtVerify(token, keys, { ...rules, currentDate: new Date(clock.nowMs()) })).payload,
      );
    } catch (error) {
      return refused(
        error instanceof errors.JWTExpired ? "the token has expired." : "the token is not valid.",
        errorMessage(error),
      );
    }
  };
}
