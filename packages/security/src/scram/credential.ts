import { createHash, createHmac, pbkdf2 } from "node:crypto";
import { promisify } from "node:util";

export interface ScramMechanism {
  /** Also the key of its credential in a user's config. */
  readonly name: string;
  /** Its number in the admin APIs. */
  readonly type: number;
  readonly hash: string;
  readonly keyBytes: number;
}

export const SCRAM_SHA_256: ScramMechanism = { name: "SCRAM-SHA-256", type: 1, hash: "sha256", keyBytes: 32 };
export const SCRAM_SHA_512: ScramMechanism = { name: "SCRAM-SHA-512", type: 2, hash: "sha512", keyBytes: 64 };
export const SCRAM_MECHANISMS: readonly ScramMechanism[] = [SCRAM_SHA_256, SCRAM_SHA_512];

export const MIN_ITERATIONS = 4096;
export const MAX_ITERATIONS = 16_384;

export interface ScramCredential {
  readonly salt: Buffer;
  readonly iterations: number;
  readonly storedKey: Buffer;
  readonly serverKey: Buffer;
}

export function hmac({ hash }: ScramMechanism, key: Buffer, data: string): Buffer {
  return createHmac(hash, key).update(data).digest();
}

export function digest({ hash }: ScramMechanism, data: Buffer): Buffer {
  return createHash(hash).update(data).digest();
}

/** Runs off the event loop. Like Kafka, it takes the password's UTF-8 bytes as they are. */
export function saltPassword(
  mechanism: ScramMechanism,
  password: string,
  salt: Buffer,
  iterations: number,
): Promise<Buffer> {
  return promisify(pbkdf2)(password, salt, iterations, mechanism.keyBytes, mechanism.hash);
}

/** Shapes 16 random bytes like the salts of Kafka's tools, so that a salt does not show its origin. */
export function saltFrom(bytes: Buffer): Buffer {
  return Buffer.from((BigInt(`0x${bytes.toString("hex", 0, 16)}`) * 4n).toString(36));
}

export function credentialFrom(
  mechanism: ScramMechanism,
  saltedPassword: Buffer,
  salt: Buffer,
  iterations: number,
): ScramCredential {
  const storedKey = digest(mechanism, hmac(mechanism, saltedPassword, "Client Key"));
  return { salt, iterations, storedKey, serverKey: hmac(mechanism, saltedPassword, "Server Key") };
}

/** The form that Kafka keeps in ZooKeeper. */
export function formatCredential({ salt, storedKey, serverKey, iterations }: ScramCredential): string {
  const [saltText, stored, server] = [salt, storedKey, serverKey].map((bytes) => bytes.toString("base64"));
  return `salt=${saltText},stored_key=${stored},server_key=${server},iterations=${iterations}`;
}

/** Undefined for a missing or damaged credential, with which nobody can log in. */
export function parseCredential(
  mechanism: ScramMechanism,
  text: string | undefined,
): ScramCredential | undefined {
  const parts = text?.split(",") ?? [];
  const field = (name: string): string =>
    parts.find((part) => part.startsWith(`${name}=`))?.slice(name.length + 1) ?? "";
  const bytes = (name: string): Buffer => Buffer.from(field(name), "base64");
  const [storedKey, serverKey, iterations] = [
    bytes("stored_key"),
    bytes("server_key"),
    Number(field("iterations")),
  ];
  const isValid =
    storedKey.length === mechanism.keyBytes &&
    serverKey.length === mechanism.keyBytes &&
    isAllowedIterations(iterations);
  return isValid ? { salt: bytes("salt"), iterations, storedKey, serverKey } : undefined;
}

export function isAllowedIterations(iterations: number): boolean {
  return Number.isInteger(iterations) && iterations >= MIN_ITERATIONS && iterations <= MAX_ITERATIONS;
}
