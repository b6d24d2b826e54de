import { timingSafeEqual } from "node:crypto";
import type { Random } from "@millrace/runtime";
import { digest, hmac } from "../scram/credential.ts";
import type { Account, Users } from "../scram/users.ts";
import type { TokenLogins } from "../tokens/token-logins.ts";
import {
  type Authenticated,
  authenticated,
  type Mechanism,
  OTHER_IDENTITY,
  refused,
  WRONG_PASSWORD,
} from "./mechanism.ts";
import { decodeSaslName } from "./sasl-name.ts";

const CLIENT_FIRST = /^([ny],(?:a=([^,]+))?,)(n=([^,]+),r=([\x21-\x2b\x2d-\x7e]+)(,.*)?)$/;
const CLIENT_FINAL = /^(c=([^,]*),r=([^,]+)(?:,.*)?),p=([A-Za-z0-9+/=]+)$/;
const MALFORMED = refused("the token is not a SCRAM message.");

function isProofValid(
  { mechanism, credential, isDummy }: Account,
  transcript: string,
  proof: Buffer,
): boolean {
  const signature = hmac(mechanism, credential.storedKey, transcript);
  if (proof.length !== signature.length) return false;
  const clientKey = Buffer.from(signature.map((byte, i) => byte ^ proof.readUInt8(i)));
  return timingSafeEqual(digest(mechanism, clientKey), credential.storedKey) && !isDummy;
}

interface Claim {
  readonly account: Account;
  /** What the login yields if the proof is right. */
  readonly outcome: Authenticated;
}

async function tokenClaim(tokens: TokenLogins, tokenId: string): Promise<Claim | undefined> {
  const found = await tokens.find(tokenId);
  if (found === undefined) return undefined;
  const { owner: principal, expiresAtMs } = found.token;
  return {
    account: found.account,
    outcome: { kind: "authenticated", principal, expiresAtMs, isByToken: true },
  };
}

/**
 * RFC 5802, without channel binding. The client does the slow hashing.
 * With the extension tokenauth=true, the user name is the id of a delegation token.
 */
export function scram(users: Users, random: Random, tokenLogins?: TokenLogins): Mechanism {
  return async function* (token) {
    const [, header = "", actAs, clientFirst, name = "", clientNonce, extensions] =
      CLIENT_FIRST.exec(token.toString()) ?? [];
    const user = decodeSaslName(name);
    if (!user) return MALFORMED;
    if (actAs !== undefined && actAs !== name) return OTHER_IDENTITY;
    const isByToken = /,tokenauth=true(,|$)/i.test(extensions ?? "");
    const tokens = isByToken ? tokenLogins : undefined;
    if (isByToken && tokens === undefined)
      return refused("delegation tokens are off, as delegation.token.secret.key is not set.");

    const { salt, iterations } = tokens?.challenge(user) ?? users.account(user).credential;
    const nonce = clientNonce + random.bytes(18).toString("hex");
    const serverFirst = `r=${nonce},s=${salt.toString("base64")},i=${iterations}`;
    const answer = yield Buffer.from(serverFirst);

    const [, clientFinal, binding, finalNonce, proof = ""] = CLIENT_FINAL.exec(answer.toString()) ?? [];
    // librdkafka before 2.6.1 repeats its own nonce in front.
    if (binding !== Buffer.from(header).toString("base64") || !finalNonce?.endsWith(nonce)) return MALFORMED;
    // Looked up again, in case it was revoked while the client took its time.
    const claim = tokens
      ? await tokenClaim(tokens, user)
      : { account: users.account(user), outcome: authenticated(user) };
    if (claim === undefined) return WRONG_PASSWORD;
    const { account, outcome } = claim;
    const transcript = `${clientFirst},${serverFirst},${clientFinal}`;
    if (!isProofValid(account, transcript, Buffer.from(proof, "base64"))) return WRONG_PASSWORD;
    const signature = hmac(account.mechanism, account.credential.serverKey, transcript);
    return { ...outcome, reply: Buffer.from(`v=${signature.toString("base64")}`) };
  };
}
