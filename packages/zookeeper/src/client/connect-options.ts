import type { Socket } from "node:net";
import { OperatingFault, type Settings } from "@millrace/runtime";
import type { SaslCredentials } from "./digest-md5.ts";

export interface ConnectOptions {
  /** Servers, and then a chroot if there is one. */
  readonly connect: string;
  readonly sessionTimeoutMs: number;
  readonly connectionTimeoutMs: number;
  /** USER:PASSWORD. */
  readonly digest: string | undefined;
  readonly sasl: SaslCredentials | undefined;
  /** Called for each session, so that a new one has renewed certificates. Undefined without TLS. */
  readonly loadTls: (() => Promise<(server: { host: string; port: number }) => Socket>) | undefined;
  readonly setsAcls: boolean;
  /** Connecting neither creates the chroot nor secures znodes. */
  readonly isReadOnly?: boolean;
}

function credentialsOf(settings: Settings, scheme: "digest" | "sasl"): SaslCredentials | undefined {
  const username = settings[`zookeeper.${scheme}.username`];
  const password = settings[`zookeeper.${scheme}.password`];
  if (username !== undefined && password !== undefined) return { username, password };
  if (username === undefined && password === undefined) return undefined;
  throw new OperatingFault(
    `zookeeper.${scheme}.username and zookeeper.${scheme}.password go together. Set both, or neither.`,
  );
}

/** Throws an OperatingFault for settings that do not go together. */
export function connectOptions(settings: Settings): ConnectOptions {
  const digest = credentialsOf(settings, "digest");
  const sasl = settings["zookeeper.sasl.client"] ? credentialsOf(settings, "sasl") : undefined;
  const usesTls = settings["zookeeper.ssl.client.enable"];
  const hasCertificate = usesTls && settings["zookeeper.ssl.keystore.location"] !== undefined;
  const setsAcls = settings["zookeeper.set.acl"];
  if (setsAcls && digest === undefined && sasl === undefined && !hasCertificate) {
    throw new OperatingFault(
      "zookeeper.set.acl: znodes need an owner. Set zookeeper.digest.username and zookeeper.digest.password, " +
        "or java.security.auth.login.config to a JAAS file with a Client section, or zookeeper.ssl.keystore.location with TLS.",
    );
  }
  for (const name of ["zookeeper.ssl.crl.enable", "zookeeper.ssl.ocsp.enable"] as const) {
    if (usesTls && settings[name])
      throw new OperatingFault(
        `${name}: Millrace cannot check whether a certificate is revoked. Set it to false.`,
      );
  }
  const sessionTimeoutMs = settings["zookeeper.session.timeout.ms"];
  return {
    connect: settings["zookeeper.connect"],
    sessionTimeoutMs,
    connectionTimeoutMs: settings["zookeeper.connection.timeout.ms"] ?? sessionTimeoutMs,
    digest: digest && `${digest.username}:${digest.password}`,
    sasl,
    loadTls: usesTls ? async () => (await import("./tls.ts")).tlsConnector(settings) : undefined,
    setsAcls,
  };
}
