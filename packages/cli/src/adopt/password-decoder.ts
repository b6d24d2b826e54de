/** Reads the passwords that Kafka keeps encrypted among its dynamic broker configs. */
import { type CipherGCMTypes, createDecipheriv, pbkdf2Sync } from "node:crypto";

const MAX_ITERATIONS = 10_000_000;
const GCM_TAG_BYTES = 16;
const MODES: Readonly<Record<string, string>> = { "AES/CBC/PKCS5Padding": "cbc", "AES/GCM/NoPadding": "gcm" };

function fieldsOf(text: string): Record<string, string | undefined> {
  return Object.fromEntries(text.split(",").map((pair) => pair.trim().split(":")));
}

export function isEncrypted(text: string): boolean {
  return fieldsOf(text).encryptedPassword !== undefined;
}

/** Undefined if the secret is wrong, or the cipher is not AES in CBC or GCM mode. */
export function decryptPassword(text: string, secret: string): string | undefined {
  const fields = fieldsOf(text);
  const bytesOf = (name: string): Buffer => Buffer.from(fields[name] ?? "", "base64");
  const hash = /^PBKDF2WithHmac(SHA\d+)$/.exec(fields.keyFactoryAlgorithm ?? "")?.[1];
  const mode = MODES[fields.cipherAlgorithm ?? ""];
  const [iterations, keyBits] = [Number(fields.iterations), Number(fields.keyLength)];
  if (hash === undefined || mode === undefined || !(iterations <= MAX_ITERATIONS)) return undefined;
  if (![128, 192, 256].includes(keyBits)) return undefined;
  try {
    const key = pbkdf2Sync(secret, bytesOf("salt"), iterations, keyBits / 8, hash);
    const cipher = `aes-${keyBits}-${mode}` as CipherGCMTypes;
    const decipher = createDecipheriv(cipher, key, bytesOf("initializationVector"));
    let encrypted = bytesOf("encryptedPassword");
    if (mode === "gcm") {
      decipher.setAuthTag(encrypted.subarray(-GCM_TAG_BYTES));
      encrypted = encrypted.subarray(0, -GCM_TAG_BYTES);
    }
    const password = Buffer.concat([decipher.update(encrypted), decipher.final()]).toString();
    // A wrong key gives valid padding once in 256 times.
    return password.length === Number(fields.passwordLength) && !password.includes("\ufffd")
      ? password
      : undefined;
  } catch {
    return undefined;
  }
}
