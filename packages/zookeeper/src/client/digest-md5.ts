/** The client's half of SASL DIGEST-MD5 (RFC 2831), as ZooKeeper frames it. */
import { createHash, randomBytes, timingSafeEqual } from "node:crypto";

export interface SaslCredentials {
  readonly username: string;
  readonly password: string;
}

/** Takes each reply's frame, and gives the next request's, or nothing once the login has succeeded. */
export type Login = (reply?: Buffer) => Buffer | undefined;

const SASL_OP = 102;
/** ZooKeeper gives every server this name. */
const DIGEST_URI = "zookeeper/zk-sasl-md5";
const NONCE_COUNT = "00000001";
/** A reply has its size, xid and zxid before the error code. */
const ERROR_AT = 16;
const TOKEN_AT = 24;
const MAX_CHALLENGE_BYTES = 2048;
const DIRECTIVE = /([\w-]+)\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^,\s]*))/gs;

const md5 = (...parts: (Buffer | string)[]): Buffer =>
  parts.reduce((hash, part) => hash.update(part), createHash("md5")).digest();
const quoted = (text: string): string => `"${text.replace(/["\\]/g, "\\$&")}"`;

/** Text is hashed as ISO 8859-1 if it can be written in it. */
function hashedForm(text: string): Buffer {
  const latin1 = Buffer.from(text, "latin1");
  return latin1.toString("latin1") === text ? latin1 : Buffer.from(text);
}

function requestOf(token: string): Buffer {
  const frame = Buffer.concat([Buffer.alloc(16), Buffer.from(token)]);
  frame.writeInt32BE(frame.length - 4, 0);
  frame.writeInt32BE(SASL_OP, 8);
  frame.writeInt32BE(frame.length - 16, 12);
  return frame;
}

/** Empty for a reply that carries an error, or no token. */
function directivesIn(reply: Buffer): Map<string, string> {
  const isAnswer = reply.length > TOKEN_AT && reply.readInt32BE(ERROR_AT) === 0;
  const token = isAnswer ? reply.toString("utf8", TOKEN_AT, TOKEN_AT + MAX_CHALLENGE_BYTES) : "";
  return new Map(
    [...token.matchAll(DIRECTIVE)].map(([, name = "", inQuotes, bare = ""]) => [
      name.toLowerCase(),
      inQuotes?.replace(/\\(.)/gs, "$1") ?? bare,
    ]),
  );
}

/** One login. It throws an error whose message completes "The login failed: ...". */
export function digestLogin({ username, password }: SaslCredentials): Login {
  let expectedProof: Buffer | undefined;
  return (reply) => {
    if (reply === undefined) return requestOf("");
    const directives = directivesIn(reply);
    if (expectedProof !== undefined) {
      const proof = Buffer.from(directives.get("rspauth") ?? "", "hex");
      if (proof.length === 0) throw new Error("the server refused the user name or the password");
      if (proof.length !== expectedProof.length || !timingSafeEqual(proof, expectedProof))
        throw new Error("the server does not know the password");
      return undefined;
    }
    const nonce = directives.get("nonce");
    if (nonce === undefined) throw new Error("the server does not offer DIGEST-MD5");
    const realm = directives.get("realm") ?? "";
    const cnonce = randomBytes(24).toString("base64");
    const secret = md5(hashedForm(username), ":", hashedForm(realm), ":", hashedForm(password));
    const key = md5(secret, `:${nonce}:${cnonce}`).toString("hex");
    const proofOf = (method: string): Buffer =>
      md5(`${key}:${nonce}:${NONCE_COUNT}:${cnonce}:auth:${md5(`${method}:${DIGEST_URI}`).toString("hex")}`);
    expectedProof = proofOf("");
    return requestOf(
      `charset=utf-8,username=${quoted(username)},realm=${quoted(realm)},nonce=${quoted(nonce)},nc=${NONCE_COUNT},` +
        `cnonce="${cnonce}",digest-uri="${DIGEST_URI}",response=${proofOf("AUTHENTICATE").toString("hex")},qop=auth`,
    );
  };
}
