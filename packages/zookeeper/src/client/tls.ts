/** TLS to ZooKeeper, from Kafka's zookeeper.ssl settings. */
import { isIP, type Socket } from "node:net";
import {
  checkServerIdentity,
  connect,
  createSecureContext,
  getCiphers,
  type SecureContext,
  type SecureContextOptions,
  type TLSSocket,
} from "node:tls";
import { errorMessage, OperatingFault, type Settings } from "@millrace/runtime";
import { certificatesIn, identityIn, readStoreFile, storeToPem } from "@millrace/security/client-settings";

async function fromStore<Result>(
  settings: Settings,
  store: "keystore" | "truststore",
  take: (pem: string, password: string | undefined) => Result | Promise<Result>,
): Promise<Result | undefined> {
  const path = settings[`zookeeper.ssl.${store}.location`];
  if (path === undefined) return undefined;
  // ZooKeeper has no setting for a key's own password.
  const password = settings[`zookeeper.ssl.${store}.password`];
  const passwords = {
    "ssl.keystore.password": password,
    "ssl.truststore.password": password,
    "ssl.key.password": password,
  };
  try {
    return await take(await storeToPem(store, await readStoreFile(path), passwords), password);
  } catch (cause) {
    const reason = errorMessage(cause).replace(/\bssl\.\w+\.password/, `zookeeper.ssl.${store}.password`);
    throw new OperatingFault(
      `zookeeper.ssl.${store}.location: ${path} cannot be used: ${reason}. Give PEM, PKCS#12 or JKS, with its password.`,
      { cause },
    );
  }
}

/** Java uses the standard names of cipher suites. OpenSSL does so only for those of TLS 1.3. */
export function openSslCipherName(standardName: string): string {
  if (!standardName.includes("_WITH_")) return standardName;
  return standardName
    .replace(/^(TLS|SSL)_(RSA_WITH_)?/, "")
    .replace(/_WITH|_CBC|(?<=POLY1305)_SHA256/g, "")
    .replace(/AES_/, "AES")
    .replaceAll("_", "-");
}

function ciphersOf({ "zookeeper.ssl.cipher.suites": given }: Settings): string | undefined {
  if (given.length === 0) return undefined;
  const known = given.map(openSslCipherName).filter((name) => getCiphers().includes(name.toLowerCase()));
  if (known.length > 0) return known.join(":");
  throw new OperatingFault(
    "zookeeper.ssl.cipher.suites: Node has none of these. Add one, such as TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256.",
  );
}

async function contextOf(settings: Settings): Promise<SecureContext> {
  const enabled = settings["zookeeper.ssl.enabled.protocols"]?.toSorted();
  const options: SecureContextOptions & { allowPartialTrustChain: boolean } = {
    ...(await fromStore(settings, "keystore", identityIn)),
    ca: await fromStore(settings, "truststore", (pem) => certificatesIn(pem).join("")),
    // Java ends a chain at any certificate in the trust store.
    allowPartialTrustChain: true,
    ciphers: ciphersOf(settings),
    minVersion: enabled?.[0] ?? (settings["zookeeper.ssl.protocol"] === "TLSv1.3" ? "TLSv1.3" : "TLSv1.2"),
    maxVersion: enabled?.at(-1),
  };
  try {
    return createSecureContext(options);
  } catch (cause) {
    throw new OperatingFault(
      `zookeeper.ssl.keystore.location: TLS refuses the key or a certificate: ${errorMessage(cause)}.`,
      { cause },
    );
  }
}

/** Reads the stores, and gives the way to open each connection of a session. Throws an OperatingFault. */
export async function tlsConnector(
  settings: Settings,
): Promise<(server: { host: string; port: number }) => Socket> {
  const secureContext = await contextOf(settings);
  const checksName = settings["zookeeper.ssl.endpoint.identification.algorithm"] !== "";
  return ({ host, port }) => {
    const socket: TLSSocket = connect({
      host,
      port,
      secureContext,
      rejectUnauthorized: true,
      servername: isIP(host) === 0 ? host : undefined,
      checkServerIdentity(_, certificate) {
        const mismatch = checksName ? checkServerIdentity(host, certificate) : undefined;
        // ZooKeeper's own client also takes a certificate for the address that the name resolved to.
        return mismatch && checkServerIdentity(socket.remoteAddress ?? host, certificate) && mismatch;
      },
    });
    return socket;
  };
}
