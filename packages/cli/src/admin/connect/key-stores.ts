import { X509Certificate } from "node:crypto";
import { createReadStream } from "node:fs";
import { errorMessage } from "@millrace/runtime";
import { pemBlocks, withTrustAnchors } from "@millrace/runtime/pem";
import { privateKeyIn, storeToPem } from "@millrace/security/client-settings";
import { readAll } from "../input/files.ts";
import { CommandError } from "../input/usage.ts";

type Property = (name: string) => string | undefined;
type Store = "keystore" | "truststore";

/** The paths of these three, or their PEM text. */
interface TlsFiles {
  readonly ca: string | undefined;
  readonly cert: string | undefined;
  readonly key: string | undefined;
}

async function readStore(store: Store, path: string | undefined, ssl: Property): Promise<string | undefined> {
  if (!path) return undefined;
  const bytes = await readAll(createReadStream(path), path);
  try {
    const text = await storeToPem(store, bytes, {
      "ssl.keystore.password": ssl("keystore.password"),
      "ssl.truststore.password": ssl("truststore.password"),
      "ssl.key.password": ssl("key.password"),
    });
    if (!text.includes("-----BEGIN ")) throw new Error("it holds no certificate or key");
    return text;
  } catch (error) {
    throw new CommandError(
      `${path} cannot be used: ${errorMessage(error)}. Give PEM, or PKCS#12 or JKS with the property ssl.${store}.password.`,
    );
  }
}

/** A properties file joins the lines of a certificate, and OpenSSL wants them apart. */
function unfolded(pem: string | undefined): string | undefined {
  return pem?.replace(/\s*(-----(?:BEGIN|END) [A-Z0-9 ]+-----)\s*/g, "\n$1\n");
}

/** As in Java, an intermediate authority needs no root beside it. */
function trustAnchorsOf(pem: string | undefined): string | undefined {
  try {
    return pem && withTrustAnchors(pem);
  } catch (error) {
    throw new CommandError(`A certificate to trust is damaged: ${errorMessage(error)}.`);
  }
}

/** A store may list the certificates in any order, and TLS wants the key's own first. */
async function keyAndChainOf(
  cert: string | undefined,
  key: string | undefined,
  passphrase = "",
): Promise<Omit<TlsFiles, "ca">> {
  const [block] = pemBlocks(key ?? "", "PRIVATE KEY");
  if (cert === undefined || block === undefined) return { cert, key };
  try {
    const opened = await privateKeyIn(block, passphrase);
    const chain = pemBlocks(cert, "CERTIFICATE").map(({ text }) => new X509Certificate(text));
    const isOwn = (certificate: X509Certificate): number => Number(certificate.checkPrivateKey(opened));
    return {
      cert: chain.toSorted((a, b) => isOwn(b) - isOwn(a)).join(""),
      key: String(opened.export({ type: "pkcs8", format: "pem" })),
    };
  } catch (error) {
    throw new CommandError(
      block.text.includes("ENCRYPTED")
        ? "The client's key is encrypted. Give its password as the property ssl.key.password."
        : `The client's key or certificate is damaged: ${errorMessage(error)}.`,
    );
  }
}

/** The paths that flags give win over the properties. */
export async function readTlsFiles(
  { ca, cert, key }: TlsFiles,
  properties: ReadonlyMap<string, string>,
): Promise<TlsFiles> {
  const ssl: Property = (name) => properties.get(`ssl.${name}`) || undefined;
  const keystore = ssl("keystore.location");
  const trusted =
    (await readStore("truststore", ca ?? ssl("ca.location") ?? ssl("truststore.location"), ssl)) ??
    unfolded(ssl("truststore.certificates"));
  const chain =
    (await readStore("keystore", cert ?? ssl("certificate.location") ?? keystore, ssl)) ??
    unfolded(ssl("keystore.certificate.chain"));
  const ownKey =
    (await readStore("keystore", key ?? cert ?? ssl("key.location") ?? keystore, ssl)) ??
    unfolded(ssl("keystore.key"));
  return { ca: trustAnchorsOf(trusted), ...(await keyAndChainOf(chain, ownKey, ssl("key.password"))) };
}
