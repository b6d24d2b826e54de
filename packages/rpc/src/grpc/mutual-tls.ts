import { X509Certificate } from "node:crypto";
import type { PeerCertificate } from "node:tls";
import { type ChannelCredentials, experimental, type ServerCredentials } from "@grpc/grpc-js";
import { type Host, OperatingFault, type Settings, settingsForListener } from "@millrace/runtime";
import { TlsMaterial, type TlsServerOptions } from "@millrace/security";
import { hasServiceName } from "./base/service-name.ts";

/** What a thread needs to connect as this service without gRPC. The certificates and the key are PEM. */
export interface TlsIdentity {
  readonly serviceName: string;
  readonly ca: string;
  readonly cert: string;
  readonly key: string;
}

/** How services authenticate each other. */
export interface RpcCredentials {
  readonly channel: ChannelCredentials;
  /** Rejects with an OperatingFault when the certificates cannot be used. */
  server(): Promise<ServerCredentials>;
  /** Left out where every peer is trusted. */
  readonly isService?: (certificate: PeerCertificate | undefined) => boolean;
  /** Gives the identity once it is read, and again whenever it changes. Returns a function that stops that. */
  readonly watchIdentity?: (listener: (identity: TlsIdentity) => void) => () => void;
}

type Listener<Update> = (update: Update | null) => void;

/** Hands gRPC the certificates once they are read, and again whenever they change. */
class CertificateProvider implements experimental.CertificateProvider {
  readonly #authorities = new Set<Listener<experimental.CaCertificateUpdate>>();
  readonly #identities = new Set<Listener<experimental.IdentityCertificateUpdate>>();
  readonly #watchers = new Set<(options: TlsServerOptions) => void>();
  #current: TlsServerOptions | undefined;

  publish(options = this.#current): void {
    this.#current = options;
    if (options === undefined) return;
    const { ca = "", cert, key } = options;
    for (const listener of this.#authorities) listener({ caCertificate: Buffer.from(ca) });
    for (const listener of this.#identities)
      listener({ certificate: Buffer.from(cert), privateKey: Buffer.from(key) });
    for (const watcher of this.#watchers) watcher(options);
  }

  watch(watcher: (options: TlsServerOptions) => void): () => void {
    this.#watchers.add(watcher);
    if (this.#current !== undefined) watcher(this.#current);
    return () => void this.#watchers.delete(watcher);
  }

  // gRPC is not ready for an update until the call that adds its listener has returned.

  addCaCertificateListener(listener: Listener<experimental.CaCertificateUpdate>): void {
    this.#authorities.add(listener);
    queueMicrotask(() => this.publish());
  }

  addIdentityCertificateListener(listener: Listener<experimental.IdentityCertificateUpdate>): void {
    this.#identities.add(listener);
    queueMicrotask(() => this.publish());
  }

  removeCaCertificateListener(listener: Listener<experimental.CaCertificateUpdate>): void {
    this.#authorities.delete(listener);
  }

  removeIdentityCertificateListener(listener: Listener<experimental.IdentityCertificateUpdate>): void {
    this.#identities.delete(listener);
  }
}

/** Watching the files must not keep a stopped service's process alive. */
function withUnrefTimers({ clock, logger }: Host): Pick<Host, "clock" | "logger"> {
  const after: Host["clock"]["after"] = (delayMs, action) => {
    const timeout = setTimeout(action, delayMs).unref();
    return { cancel: () => clearTimeout(timeout) };
  };
  return { logger, clock: { ...clock, after } };
}

async function load(host: Host, settings: Settings, certificates: CertificateProvider): Promise<void> {
  const material = await TlsMaterial.open(withUnrefTimers(host), settingsForListener(settings, "rpc"));
  const name = settings["rpc.ssl.service.name"];
  const problem =
    material.options.ca === undefined
      ? "there is no authority to check other services against. Set listener.name.rpc.ssl.truststore.location"
      : !hasServiceName(new X509Certificate(material.options.cert).toLegacyObject(), name) &&
        `the certificate lacks the DNS name ${name}. Add it, or set rpc.ssl.service.name`;
  if (problem) {
    material.close();
    throw new OperatingFault(`rpc.security.protocol: ${problem}.`);
  }
  certificates.publish(material.options);
  material.onChange((options) => certificates.publish(options));
}

/**
 * Both ends show a certificate with the services' shared name. So an authority that also signs clients'
 * certificates does not make services of them, and no certificate depends on a pod's address.
 */
export function mutualTls(host: Host, settings: Settings): RpcCredentials {
  const certificates = new CertificateProvider();
  const loaded = load(host, settings, certificates);
  // A service that only makes calls never asks for the server's half.
  loaded.catch((error: unknown) => host.fatal(error));
  const serviceName = settings["rpc.ssl.service.name"];
  const isService = (certificate: PeerCertificate | undefined): boolean =>
    hasServiceName(certificate, serviceName);
  return {
    isService,
    watchIdentity: (listener) =>
      certificates.watch(({ ca = "", cert, key }) =>
        listener({ serviceName, ca: String(ca), cert: String(cert), key: String(key) }),
      ),
    channel: experimental.createCertificateProviderChannelCredentials(certificates, certificates, {
      checkServerIdentity: (_address, certificate) =>
        isService(certificate) ? undefined : new Error("its certificate is not a service's"),
    }),
    async server() {
      await loaded;
      return experimental.createCertificateProviderServerCredentials(certificates, certificates, true);
    },
  };
}
