import { createHash, createHmac, pbkdf2Sync, randomUUID } from "node:crypto";
import type { Credentials } from "@millrace/client";
import { ErrorCode, SaslAuthenticate, SaslHandshake } from "@millrace/protocol";
import { CommandError } from "../input/usage.ts";
import type { BrokerSocket } from "./broker-socket.ts";

export const PASSWORD_MECHANISMS = ["SCRAM-SHA-512", "SCRAM-SHA-256", "PLAIN"];
const MIN_ITERATIONS = 4096;
const MAX_ITERATIONS = 16_384;

type SendToken = (token: string) => Promise<string>;

async function scram(sendToken: SendToken, hash: string, username: string, password: string): Promise<void> {
  const nonce = randomUUID();
  const first = `n=${username.replaceAll("=", "=3D").replaceAll(",", "=2C")},r=${nonce}`;
  const challenge = await sendToken(`n,,${first}`);
  const [, fullNonce = "", salt = "", count] = /^r=([^,]+),s=([^,]+),i=(\d+)/.exec(challenge) ?? [];
  const iterations = Number(count);
  if (!(fullNonce.startsWith(nonce) && iterations >= MIN_ITERATIONS && iterations <= MAX_ITERATIONS))
    throw new Error("its SCRAM challenge is malformed");
  const hmac = (key: Buffer, text: string): Buffer => createHmac(hash, key).update(text).digest();
  const salted = pbkdf2Sync(
    password,
    Buffer.from(salt, "base64"),
    iterations,
    createHash(hash).digest().length,
    hash,
  );
  const clientKey = hmac(salted, "Client Key");
  const final = `c=biws,r=${fullNonce}`;
  const transcript = `${first},${challenge},${final}`;
  const signature = hmac(createHash(hash).update(clientKey).digest(), transcript);
  const proof = Buffer.from(clientKey.map((byte, index) => byte ^ signature.readUInt8(index)));
  const serverFinal = await sendToken(`${final},p=${proof.toString("base64")}`);
  if (serverFinal !== `v=${hmac(hmac(salted, "Server Key"), transcript).toString("base64")}`)
    throw new Error("it does not know the password");
}

/** The broker refused these credentials. */
export class SaslAuthenticationError extends CommandError {}

/** Resolves to undefined on success. If the listener lacks this mechanism, resolves to those that it has. */
export async function authenticate(
  socket: BrokerSocket,
  mechanism: string,
  credentials: Credentials,
): Promise<readonly string[] | undefined> {
  const { errorCode, mechanisms } = await socket.call(SaslHandshake, 1, { mechanism });
  if (errorCode === ErrorCode.UNSUPPORTED_SASL_MECHANISM) return mechanisms;
  // A listener with no SASL answers ILLEGAL_SASL_STATE.
  if (errorCode !== ErrorCode.NONE) return undefined;
  const sendToken: SendToken = async (token) => {
    const reply = await socket.call(SaslAuthenticate, 1, { authBytes: Buffer.from(token) });
    if (reply.errorCode !== ErrorCode.NONE)
      throw new SaslAuthenticationError(reply.errorMessage || "The broker refused the credentials.");
    return reply.authBytes.toString();
  };
  if ("token" in credentials) await sendToken(`n,,\x01auth=Bearer ${credentials.token}\x01\x01`);
  else if (mechanism === "PLAIN") await sendToken(`\0${credentials.username}\0${credentials.password}`);
  else await scram(sendToken, `sha${mechanism.slice(-3)}`, credentials.username, credentials.password);
  return undefined;
}
