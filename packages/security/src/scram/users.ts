import type { ClusterImage, Position } from "@millrace/metadata";
import { sanitize } from "@millrace/metadata";
import type { Random } from "@millrace/runtime";
import {
  credentialFrom,
  hmac,
  MIN_ITERATIONS,
  parseCredential,
  SCRAM_MECHANISMS,
  type ScramCredential,
  type ScramMechanism,
  saltFrom,
  saltPassword,
} from "./credential.ts";

const USER_OPTION = "user_";

export interface Account {
  readonly mechanism: ScramMechanism;
  readonly credential: ScramCredential;
  /** An unknown user gets a dummy credential, so that the login looks the same as one with a wrong password. */
  readonly isDummy: boolean;
}

type DummySeed = Pick<ScramCredential, "serverKey" | "iterations">;

/** Hashes the passwords that a JAAS entry names. */
export async function configuredUsers(
  options: ReadonlyMap<string, string>,
  mechanism: ScramMechanism,
  random: Random,
): Promise<Map<string, ScramCredential>> {
  const users = new Map<string, ScramCredential>();
  for (const [option, password] of options) {
    if (!option.startsWith(USER_OPTION) || password === "") continue;
    const salt = saltFrom(random.bytes(16));
    const salted = await saltPassword(mechanism, password, salt, MIN_ITERATIONS);
    users.set(option.slice(USER_OPTION.length), credentialFrom(mechanism, salted, salt, MIN_ITERATIONS));
  }
  return users;
}

/** The users of one mechanism: those stored in the cluster, and then those from the settings. */
export class Users {
  readonly mechanism: ScramMechanism;
  readonly #image: () => ClusterImage;
  readonly #configured: ReadonlyMap<string, ScramCredential>;
  /** In Kafka, the PLAIN password of a user has nothing to do with the SCRAM credential of the same name. */
  readonly #prefersConfigured: boolean;
  readonly #localDummySeed: DummySeed;
  #dummySeed: DummySeed;
  #dummySeedAt: Position | undefined;

  constructor(
    mechanism: ScramMechanism,
    image: () => ClusterImage,
    configured: ReadonlyMap<string, ScramCredential>,
    random: Random,
    prefersConfigured = false,
  ) {
    this.#prefersConfigured = prefersConfigured;
    this.mechanism = mechanism;
    this.#image = image;
    this.#configured = configured;
    this.#localDummySeed = { serverKey: random.bytes(32), iterations: MIN_ITERATIONS };
    this.#dummySeed = this.#localDummySeed;
  }

  /** A password in the clear can be checked against the credential of either mechanism. */
  account(user: string, mechanisms: readonly ScramMechanism[] = [this.mechanism]): Account {
    const dummy = this.#dummyCredential(user);
    const preferred = this.#prefersConfigured ? this.#configured.get(user) : undefined;
    if (preferred !== undefined) return { mechanism: this.mechanism, credential: preferred, isDummy: false };
    const stored = this.#image().config("users", sanitize(user));
    for (const mechanism of mechanisms) {
      const credential = parseCredential(mechanism, stored[mechanism.name]);
      if (credential !== undefined) return { mechanism, credential, isDummy: false };
    }
    // A stored password replaces the one in the settings, for every mechanism.
    const isReplaced = SCRAM_MECHANISMS.some(({ name }) => stored[name] !== undefined);
    const configured = isReplaced ? undefined : this.#configured.get(user);
    return { mechanism: this.mechanism, credential: configured ?? dummy, isDummy: configured === undefined };
  }

  #dummyCredential(user: string): ScramCredential {
    const { position } = this.#image();
    if (position !== this.#dummySeedAt) this.#dummySeed = this.#firstStored() ?? this.#localDummySeed;
    this.#dummySeedAt = position;
    const key = hmac(this.mechanism, this.#dummySeed.serverKey, `decoy ${user}`);
    const noKey = Buffer.alloc(key.length);
    return {
      salt: saltFrom(key),
      iterations: this.#dummySeed.iterations,
      storedKey: noKey,
      serverKey: noKey,
    };
  }

  /** A secret that all brokers share, so that each shows the same salt for an unknown user. */
  #firstStored(): ScramCredential | undefined {
    const { name } = this.mechanism;
    let first: string | undefined;
    for (const values of this.#image().configs("users").values()) {
      const text = values[name];
      if (text !== undefined && (first === undefined || text < first)) first = text;
    }
    return parseCredential(this.mechanism, first);
  }
}
