import { createHash } from "node:crypto";
import { pemBlock } from "@millrace/runtime/pem";
import { childOf, readDer } from "./der.ts";

const KEY_ENTRY = 1;
const SHA1_BYTES = 20;
const DATE_BYTES = 8;
/** The format mixes these words into the store's digest. */
const DIGEST_WORDS = "Mighty Aphrodite";

interface Entry {
  /** Undefined for a trusted certificate. */
  readonly encryptedKey: Buffer | undefined;
  readonly certificates: readonly Buffer[];
}

function digest(password: string, ...parts: (Buffer | string)[]): Buffer {
  const hash = createHash("sha1").update(Buffer.from(password, "utf16le").swap16());
  for (const part of parts) hash.update(part);
  return hash.digest();
}

/** As in Java, a store that is given no password is read unchecked. */
function entriesOf(bytes: Buffer, password: string): Entry[] {
  let at = 4;
  const take = (count: number): Buffer => {
    at += count;
    if (at > bytes.length) throw new Error("it is cut short");
    return bytes.subarray(at - count, at);
  };
  const int = (): number => take(4).readUInt32BE();
  const skipText = (): void => void take(take(2).readUInt16BE());
  const hasTypeNames = int() === 2;

  const entries: Entry[] = [];
  for (let left = int(); left > 0; left--) {
    const isKey = int() === KEY_ENTRY;
    skipText();
    take(DATE_BYTES);
    const encryptedKey = isKey ? take(int()) : undefined;
    const certificates: Buffer[] = [];
    for (let count = isKey ? int() : 1; count > 0; count--) {
      if (hasTypeNames) skipText();
      certificates.push(take(int()));
    }
    entries.push({ encryptedKey, certificates });
  }
  const expected = digest(password, DIGEST_WORDS, bytes.subarray(0, at));
  if (!take(SHA1_BYTES).equals(expected) && password !== "")
    throw new Error("the password is wrong, or the file is damaged");
  return entries;
}

/** The key lies between a salt and a digest, XORed with a chain of hashes that starts from the salt. */
function decrypted(encryptedKey: Buffer, password: string): Buffer {
  const { content } = childOf(readDer(encryptedKey), 1);
  const key = Buffer.from(content.subarray(SHA1_BYTES, -SHA1_BYTES));
  let pad = content.subarray(0, SHA1_BYTES);
  for (const [at, byte] of key.entries()) {
    if (at % SHA1_BYTES === 0) pad = digest(password, pad);
    key[at] = byte ^ pad.readUInt8(at % SHA1_BYTES);
  }
  if (!digest(password, key).equals(content.subarray(-SHA1_BYTES)))
    throw new Error("ssl.key.password does not open its key");
  return key;
}

const certificateBlocks = (certificates: readonly Buffer[]): string =>
  certificates.map((der) => pemBlock("CERTIFICATE", der)).join("");

/** A store's first key and that key's certificates, as PEM text. */
export function jksIdentity(bytes: Buffer, password: string, keyPassword: string): string {
  const entry = entriesOf(bytes, password).find(({ encryptedKey }) => encryptedKey !== undefined);
  if (entry?.encryptedKey === undefined) return "";
  return (
    pemBlock("PRIVATE KEY", decrypted(entry.encryptedKey, keyPassword)) +
    certificateBlocks(entry.certificates)
  );
}

/** What Java trusts in a store, as PEM text: each trusted certificate, and each key's own. */
export function jksTrusted(bytes: Buffer, password: string): string {
  return certificateBlocks(
    entriesOf(bytes, password).flatMap(({ certificates }) => certificates.slice(0, 1)),
  );
}
