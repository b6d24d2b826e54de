import { createHash, createHmac } from "node:crypto";
import type { ClusterImage } from "@millrace/metadata";
import type { Settings } from "@millrace/runtime";

/** Derives what is secret about delegation tokens from delegation.token.secret.key. */
export class TokenKeys {
  readonly #secret: string;
  /** Token ids by a hash of their HMAC, so that the time of a lookup tells nothing of an HMAC. */
  readonly #idsByDigest = new Map<string, string>();
  readonly #indexed = new Set<string>();

  /** Undefined where tokens are off. */
  static of(settings: Settings): TokenKeys | undefined {
    const secret = settings["delegation.token.secret.key"];
    return secret ? new TokenKeys(secret) : undefined;
  }

  private constructor(secret: string) {
    this.#secret = secret;
  }

  /** In base64, it is the token's password. */
  hmac(tokenId: string): Buffer {
    return createHmac("sha512", this.#secret).update(tokenId).digest();
  }

  /** The same on every broker, and for an id that is no token's. It is shown to anyone, so it has another hash. */
  saltBytes(tokenId: string): Buffer {
    return createHmac("sha256", this.#secret).update(`salt ${tokenId}`).digest();
  }

  findId(image: Pick<ClusterImage, "configs">, hmac: Buffer): string | undefined {
    const tokens = image.configs("tokens");
    const digest = digestOf(hmac);
    if (!this.#idsByDigest.has(digest)) this.#index(tokens);
    const id = this.#idsByDigest.get(digest);
    return id !== undefined && tokens.has(id) ? id : undefined;
  }

  #index(tokens: ReadonlyMap<string, unknown>): void {
    for (const [digest, id] of this.#idsByDigest) {
      if (tokens.has(id)) continue;
      this.#idsByDigest.delete(digest);
      this.#indexed.delete(id);
    }
    for (const id of tokens.keys()) {
      if (!this.#indexed.has(id)) this.#idsByDigest.set(digestOf(this.hmac(id)), id);
      this.#indexed.add(id);
    }
  }
}

function digestOf(hmac: Buffer): string {
  return createHash("sha256").update(hmac).digest("base64");
}
