import { timingSafeEqual } from "node:crypto";
import type { Random } from "@millrace/runtime";
import { digest, hmac } from "../scram/credential.ts";
import type { Account, Users } from "../scram/users.ts";
import { authenticated, type Mechanism, OTHER_IDENTITY, refused, WRONG_PASSWORD } from "./mechanism.ts";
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

/** RFC 5802, without channel binding. The client does all of the slow hashing. */
export function scram(users: Users, random: Random): Mechanism {
  return async function* (token) {
    const [, header = "", actAs, clientFirst, name = "", clientNonce, extensions] =
      CLIENT_FIRST.exec(token.toString()) ?? [];
    const user = decodeSaslName(name);
    if (!user) return MALFORMED;
    if (actAs !== undefined && actAs !== name) return OTHER_IDENTITY;
    if (extensions?.includes(",tokenauth=true")) return refused("delegation tokens are not supported.");

    const { salt, iterations } = users.account(user).credential;
    const nonce = clientNonce + random.bytes(18).toString("hex");
    const serverFirst = `r=${nonce},s=${salt.toString("base64")},i=${iterations}`;
    const answer = yield Buffer.from(serverFirst);

    const [, clientFinal, binding, finalNonce, proof = ""] = CLIENT_FINAL.exec(answer.toString()) ?? [];
    // librdkafka before 2.6.1 repeats its own nonce in front.
    if (binding !== Buffer.from(header).toString("base64") || !finalNonce?.endsWith(nonce)) return MALFORMED;
    // Looked up again, in case it was revoked while the client took its time.
    const account = users.account(user);
    const transcript = `${clientFirst},${serverFirst},${clientFinal}`;
    if (!isProofValid(account, transcript, Buffer.from(proof, "base64"))) return WRONG_PASSWORD;
    const signature = hmac(account.mechanism, account.credential.serverKey, transcript);
    return { ...authenticated(user), reply: Buffer.from(`v=${signature.toString("base64")}`) };
  };
}
