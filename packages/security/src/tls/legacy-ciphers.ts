import { createDecipheriv, createHash } from "node:crypto";
import forge from "node-forge";
import { childOf, oidOf, readDer } from "./der.ts";

/** The rounds run on the event loop. OpenSSL and Java write 2,048 and 10,000. */
const MAX_ITERATIONS = 1_000_000;
const BLOCK_BYTES = 8;
const [KEY_PURPOSE, IV_PURPOSE] = [1, 2];

interface Secret {
  readonly password: string;
  readonly salt: Buffer;
  readonly iterations: number;
}

type Decrypt = (encrypted: Buffer, secret: Secret) => Buffer;

const toForge = (bytes: Buffer): forge.util.ByteBuffer => forge.util.createBuffer(bytes.toString("binary"));

function pkcs12Bytes({ password, salt, iterations }: Secret, purpose: number, length: number): Buffer {
  const derived = forge.pkcs12.generateKey(password, toForge(salt), purpose, iterations, length);
  return Buffer.from(derived.getBytes(), "binary");
}

/** PKCS#5's first scheme. Triple DES with one key three times is DES. */
function des(hash: string): Decrypt {
  return (encrypted, { password, salt, iterations }) => {
    let derived = Buffer.concat([Buffer.from(password), salt]);
    for (let round = 0; round < iterations; round++) derived = createHash(hash).update(derived).digest();
    const [key, iv] = [derived.subarray(0, BLOCK_BYTES), derived.subarray(BLOCK_BYTES, 2 * BLOCK_BYTES)];
    const cipher = createDecipheriv("des-ede3-cbc", Buffer.concat([key, key, key]), iv);
    return Buffer.concat([cipher.update(encrypted), cipher.final()]);
  };
}

function rc2(keyBytes: number): Decrypt {
  return (encrypted, secret) => {
    const key = pkcs12Bytes(secret, KEY_PURPOSE, keyBytes).toString("binary");
    const cipher = forge.rc2.createDecryptionCipher(key, keyBytes * 8);
    cipher.start(toForge(pkcs12Bytes(secret, IV_PURPOSE, BLOCK_BYTES)));
    cipher.update(toForge(encrypted));
    cipher.finish();
    return Buffer.from(cipher.output.getBytes(), "binary");
  };
}

function rc4(keyBytes: number): Decrypt {
  return (encrypted, secret) => {
    const key = pkcs12Bytes(secret, KEY_PURPOSE, keyBytes);
    const state = Buffer.from(Array.from({ length: 256 }, (_, index) => index));
    const at = (index: number): number => state.readUInt8(index % 256);
    let j = 0;
    const mix = (i: number, added: number): number => {
      j = (j + at(i) + added) % 256;
      [state[i % 256], state[j]] = [at(j), at(i)];
      return at(at(i) + at(j));
    };
    for (let i = 0; i < 256; i++) mix(i, key.readUInt8(i % keyBytes));
    j = 0;
    return Buffer.from(encrypted.map((byte, index) => byte ^ mix(index + 1, 0)));
  };
}

const SCHEMES: ReadonlyMap<string, Decrypt> = new Map([
  ["1.2.840.113549.1.5.3", des("md5")],
  ["1.2.840.113549.1.5.10", des("sha1")],
  ["1.2.840.113549.1.12.1.1", rc4(16)],
  ["1.2.840.113549.1.12.1.2", rc4(5)],
  ["1.2.840.113549.1.12.1.5", rc2(16)],
  ["1.2.840.113549.1.12.1.6", rc2(5)],
]);

/**
 * Decrypts a PKCS#8 key whose cipher Java reads and Node's OpenSSL has retired. It gives undefined for any
 * other cipher. With a wrong password it throws, or gives bytes that are no key.
 */
export function decryptLegacyKey(der: Buffer, password: string): Buffer | undefined {
  const info = readDer(der);
  const algorithm = childOf(info, 0);
  const decrypt = SCHEMES.get(oidOf(childOf(algorithm, 0)));
  if (decrypt === undefined) return undefined;
  const parameters = childOf(algorithm, 1);
  const count = childOf(parameters, 1).content;
  const iterations = count.readUIntBE(0, count.length);
  if (iterations > MAX_ITERATIONS)
    throw new RangeError(`it asks for over ${MAX_ITERATIONS} rounds of hashing`);
  return decrypt(childOf(info, 1).content, { password, salt: childOf(parameters, 0).content, iterations });
}
