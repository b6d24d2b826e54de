import { type ClusterImage, type DelegationToken, isTokenExpired, tokenOf } from "@millrace/metadata";
import type { Clock, Semaphore } from "@millrace/runtime";
import {
  credentialFrom,
  MIN_ITERATIONS,
  type ScramCredential,
  type ScramMechanism,
  saltFrom,
  saltPassword,
} from "../scram/credential.ts";
import type { Account } from "../scram/users.ts";
import type { TokenKeys } from "./token-keys.ts";

/** Past this, the oldest is hashed again at its next login. */
const MAX_CREDENTIALS = 10_000;

export interface TokenLoginsOptions {
  readonly mechanism: ScramMechanism;
  readonly keys: TokenKeys;
  readonly image: () => ClusterImage;
  readonly clock: Clock;
  /** Limits the hashing that runs at once. */
  readonly logins: Semaphore;
}

/** The SCRAM credentials of delegation tokens. Each is derived at its token's first login. */
export class TokenLogins {
  readonly #options: TokenLoginsOptions;
  readonly #credentials = new Map<string, ScramCredential>();

  constructor(options: TokenLoginsOptions) {
    this.#options = options;
  }

  challenge(tokenId: string): Pick<ScramCredential, "salt" | "iterations"> {
    return { salt: saltFrom(this.#options.keys.saltBytes(tokenId)), iterations: MIN_ITERATIONS };
  }

  /** Undefined unless the token exists and has not expired. */
  async find(tokenId: string): Promise<{ token: DelegationToken; account: Account } | undefined> {
    if (this.#liveToken(tokenId) === undefined) return undefined;
    const credential = this.#credentials.get(tokenId) ?? (await this.#derive(tokenId));
    const token = this.#liveToken(tokenId);
    return token && { token, account: { mechanism: this.#options.mechanism, credential, isDummy: false } };
  }

  #liveToken(tokenId: string): DelegationToken | undefined {
    const { image, clock } = this.#options;
    const token = tokenOf(tokenId, image().config("tokens", tokenId));
    return token === undefined || isTokenExpired(token, clock.nowMs()) ? undefined : token;
  }

  async #derive(tokenId: string): Promise<ScramCredential> {
    const { mechanism, keys, logins } = this.#options;
    const { salt, iterations } = this.challenge(tokenId);
    const password = keys.hmac(tokenId).toString("base64");
    const salted = await logins.run(() => saltPassword(mechanism, password, salt, iterations));
    const credential = credentialFrom(mechanism, salted, salt, iterations);
    const [oldest = ""] = this.#credentials.keys();
    if (this.#credentials.size >= MAX_CREDENTIALS) this.#credentials.delete(oldest);
    this.#credentials.set(tokenId, credential);
    return credential;
  }
}
