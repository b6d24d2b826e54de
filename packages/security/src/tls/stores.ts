import { createPrivateKey, type KeyObject, X509Certificate } from "node:crypto";
import { readFile, stat } from "node:fs/promises";
import { decodeText, errorMessage, OperatingFault, type Settings } from "@millrace/runtime";
import { asTrustAnchor, type PemBlock, pemBlocks } from "@millrace/runtime/pem";
import { jksIdentity, jksTrusted } from "./jks.ts";
import { PinnedCertificates } from "./pinned-certificates.ts";

const MAX_STORE_BYTES = 4 * 1024 * 1024;
const JKS_MAGIC = "feedfeed";
const JCEKS_MAGIC = "cececece";
/** An ASN.1 sequence that is longer than 127 bytes, or of open length. */
const PKCS12_START = /^308[0-4]/;

/** All PEM text, whatever the form of the stores. The key is not encrypted. */
export interface TlsFiles {
  readonly key: string;
  /** The key's own certificate comes first. */
  readonly cert: string;
  /** Undefined without a trust store. */
  readonly ca: string | undefined;
}

export interface StoreBytes {
  readonly keystore: Buffer | undefined;
  readonly truststore: Buffer | undefined;
}

type Store = keyof StoreBytes;

async function withStoreFault<T>(store: Store, settings: Settings, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (cause) {
    const path = settings[`ssl.${store}.location`];
    const inline = store === "keystore" ? "ssl.keystore.key" : "ssl.truststore.certificates";
    const subject = path === undefined ? `${inline}: the value` : `ssl.${store}.location: ${path}`;
    throw new OperatingFault(
      `${subject} cannot be used: ${errorMessage(cause)}. Give PEM, PKCS#12 or JKS, with its password.`,
      { cause },
    );
  }
}

export async function readStoreFile(path: string): Promise<Buffer> {
  const file = await stat(path);
  if (!file.isFile() || file.size > MAX_STORE_BYTES)
    throw new Error(`it is not a file of at most ${MAX_STORE_BYTES} bytes`);
  return readFile(path);
}

export async function readStores(settings: Settings): Promise<StoreBytes> {
  const read = (store: Store): Promise<Buffer | undefined> =>
    withStoreFault(store, settings, async () => {
      const path = settings[`ssl.${store}.location`];
      return path === undefined ? undefined : readStoreFile(path);
    });
  return { keystore: await read("keystore"), truststore: await read("truststore") };
}

type Passwords = { readonly [Name in `ssl.${Store | "key"}.password`]: string | undefined };

/** Takes PEM, PKCS#12 or JKS. */
export async function storeToPem(store: Store, bytes: Buffer, settings: Passwords): Promise<string> {
  const password = settings[`ssl.${store}.password`] ?? "";
  const magic = bytes.toString("hex", 0, 4);
  if (magic === JCEKS_MAGIC) throw new Error("it is a JCEKS store, which keytool -importkeystore converts");
  if (magic === JKS_MAGIC) {
    return store === "keystore"
      ? jksIdentity(bytes, password, settings["ssl.key.password"] ?? password)
      : jksTrusted(bytes, password);
  }
  if (PKCS12_START.test(magic)) return (await import("./pkcs12.ts")).pkcs12ToPem(bytes, password);
  return decodeText(bytes, "it");
}

export function certificatesIn(text: string): X509Certificate[] {
  const certificates = pemBlocks(text, "CERTIFICATE").map((block) => new X509Certificate(block.text));
  if (certificates.length === 0) throw new Error("it holds no certificate");
  return certificates;
}

export async function privateKeyIn({ label, text, der }: PemBlock, passphrase: string): Promise<KeyObject> {
  if (label !== "ENCRYPTED PRIVATE KEY") return createPrivateKey({ key: text, passphrase });
  try {
    const key = (await import("./legacy-ciphers.ts")).decryptLegacyKey(der, passphrase);
    return createPrivateKey(key ? { key, format: "der", type: "pkcs8" } : { key: text, passphrase });
  } catch (cause) {
    throw new Error(`ssl.key.password does not open its key (${errorMessage(cause)})`, { cause });
  }
}

export async function identityIn(text: string, passphrase = ""): Promise<Omit<TlsFiles, "ca">> {
  const [block] = pemBlocks(text, "PRIVATE KEY");
  if (block === undefined) throw new Error("it holds no private key");
  const key = await privateKeyIn(block, passphrase);
  const certificates = certificatesIn(text);
  const own = certificates.find((certificate) => certificate.checkPrivateKey(key));
  if (own === undefined) throw new Error("no certificate belongs to its private key");
  const chain = [own, ...certificates.filter((certificate) => certificate !== own)];
  return { key: String(key.export({ type: "pkcs8", format: "pem" })), cert: chain.join("") };
}

export async function openStores(
  settings: Settings,
  { keystore, truststore }: StoreBytes,
): Promise<{ files: TlsFiles; pinned: PinnedCertificates }> {
  if (keystore === undefined && settings["ssl.keystore.key"] === undefined) {
    throw new OperatingFault(
      "ssl.keystore.location: TLS needs a key and its certificate. Set this, or ssl.keystore.key.",
    );
  }
  const identity = await withStoreFault("keystore", settings, async () => {
    const inline = [settings["ssl.keystore.key"], settings["ssl.keystore.certificate.chain"]].join("\n");
    return identityIn(
      keystore ? await storeToPem("keystore", keystore, settings) : inline,
      settings["ssl.key.password"],
    );
  });
  const trusted = await withStoreFault("truststore", settings, async () => {
    const text = truststore
      ? await storeToPem("truststore", truststore, settings)
      : settings["ssl.truststore.certificates"];
    return text === undefined ? undefined : certificatesIn(text);
  });
  const ca = trusted?.map(asTrustAnchor).join("");
  return { files: { ...identity, ca }, pinned: new PinnedCertificates(trusted ?? []) };
}
