import { createPrivateKey, X509Certificate } from "node:crypto";
import { readFile, stat } from "node:fs/promises";
import { errorMessage, OperatingFault, type Settings } from "@millrace/runtime";

const MAX_STORE_BYTES = 4 * 1024 * 1024;
const JKS_MAGIC = "feedfeed";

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

async function explained<T>(store: Store, settings: Settings, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (cause) {
    const path = settings[`ssl.${store}.location`];
    const inline = store === "keystore" ? "ssl.keystore.key" : "ssl.truststore.certificates";
    const subject = path === undefined ? `${inline}: the value` : `ssl.${store}.location: ${path}`;
    throw new OperatingFault(
      `${subject} cannot be used: ${errorMessage(cause)}. Give PEM or PKCS#12, with its password.`,
      { cause },
    );
  }
}

export async function readStores(settings: Settings): Promise<StoreBytes> {
  const read = (store: Store): Promise<Buffer | undefined> =>
    explained(store, settings, async () => {
      const path = settings[`ssl.${store}.location`];
      if (path === undefined) return undefined;
      const file = await stat(path);
      if (!file.isFile() || file.size > MAX_STORE_BYTES)
        throw new Error(`it is not a file of at most ${MAX_STORE_BYTES} bytes`);
      return readFile(path);
    });
  return { keystore: await read("keystore"), truststore: await read("truststore") };
}

async function toPem(bytes: Buffer, password = ""): Promise<string> {
  if (bytes.includes("-----BEGIN ")) return bytes.toString();
  if (bytes.toString("hex", 0, 4) === JKS_MAGIC)
    throw new Error("it is a JKS store, which keytool -importkeystore converts");
  return (await import("./pkcs12.ts")).pkcs12ToPem(bytes, password);
}

/** A properties file folds PEM onto one line, so each block is laid out again. */
function blocks(text: string, labelEnd: string): string[] {
  return [...text.matchAll(/-----BEGIN ([A-Z ]+)-----(.*?)-----END \1-----/gs)]
    .filter(([, label]) => label?.endsWith(labelEnd))
    .map(([whole, label, body = ""]) => {
      if (body.includes("Proc-Type:")) return whole;
      return `-----BEGIN ${label}-----\n${body.replace(/\s/g, "").replace(/.{1,64}/g, "$&\n")}-----END ${label}-----\n`;
    });
}

function certificatesIn(text: string): X509Certificate[] {
  const certificates = blocks(text, "CERTIFICATE").map((block) => new X509Certificate(block));
  if (certificates.length === 0) throw new Error("it holds no certificate");
  return certificates;
}

function identityIn(text: string, passphrase = ""): Omit<TlsFiles, "ca"> {
  const [block] = blocks(text, "PRIVATE KEY");
  if (block === undefined) throw new Error("it holds no private key");
  const key = createPrivateKey({ key: block, passphrase });
  const certificates = certificatesIn(text);
  const own = certificates.find((certificate) => certificate.checkPrivateKey(key));
  if (own === undefined) throw new Error("no certificate belongs to its private key");
  const chain = [own, ...certificates.filter((certificate) => certificate !== own)];
  return { key: String(key.export({ type: "pkcs8", format: "pem" })), cert: chain.join("") };
}

export async function openStores(
  settings: Settings,
  { keystore, truststore }: StoreBytes,
): Promise<TlsFiles> {
  if (keystore === undefined && settings["ssl.keystore.key"] === undefined) {
    throw new OperatingFault(
      "ssl.keystore.location: TLS needs a key and its certificate. Set this, or ssl.keystore.key.",
    );
  }
  const identity = await explained("keystore", settings, async () => {
    const inline = [settings["ssl.keystore.key"], settings["ssl.keystore.certificate.chain"]].join("\n");
    return identityIn(
      keystore ? await toPem(keystore, settings["ssl.keystore.password"]) : inline,
      settings["ssl.key.password"],
    );
  });
  const ca = await explained("truststore", settings, async () => {
    const text = truststore
      ? await toPem(truststore, settings["ssl.truststore.password"])
      : settings["ssl.truststore.certificates"];
    return text === undefined ? undefined : certificatesIn(text).join("");
  });
  return { ...identity, ca };
}
