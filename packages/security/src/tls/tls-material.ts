import type { SecureContextOptions, Server, TLSSocket } from "node:tls";
import { errorMessage, type Host, OperatingFault, type Settings, type Timer } from "@millrace/runtime";
import { ANONYMOUS } from "../authorization/caller.ts";
import type { NameRule } from "../name-rules.ts";
import { type Authentication, authenticated, refused } from "../sasl/mechanism.ts";
import { certificateNames, distinguishedName } from "./certificate-names.ts";
import type { PinnedCertificates } from "./pinned-certificates.ts";
import { openStores, readStores, type StoreBytes, type TlsFiles } from "./stores.ts";

/** Files are polled, because Kubernetes replaces a mounted Secret by moving a link above it. */
export const RELOAD_INTERVAL_MS = 5000;

/** Fit for tls.createServer and for a server's setSecureContext. */
export type TlsServerOptions = TlsFiles &
  Pick<SecureContextOptions, "minVersion" | "maxVersion"> & {
    readonly requestCert: boolean;
    readonly rejectUnauthorized: boolean;
  };

interface LoadedStores {
  readonly options: TlsServerOptions;
  readonly pinned: PinnedCertificates;
}

type TlsHost = Pick<Host, "clock" | "logger">;

const isSame = (a: Buffer | undefined, b: Buffer | undefined): boolean => (a && b ? a.equals(b) : a === b);

async function openOptions(settings: Settings, bytes: StoreBytes): Promise<LoadedStores> {
  const { files, pinned } = await openStores(settings, bytes);
  const clientAuth = settings["ssl.client.auth"];
  if (clientAuth !== "none" && files.ca === undefined) {
    throw new OperatingFault(
      "ssl.client.auth: client certificates need an authority to check them against. Set ssl.truststore.location.",
    );
  }
  const versions = settings["ssl.enabled.protocols"].toSorted();
  const options = {
    ...files,
    minVersion: versions[0],
    maxVersion: versions.at(-1),
    requestCert: clientAuth !== "none",
    // OpenSSL refuses a pinned certificate whose issuer it does not know, so then `identify` alone decides.
    rejectUnauthorized: clientAuth === "required" && pinned.isEmpty,
  };
  try {
    (await import("node:tls")).createSecureContext(options);
  } catch (cause) {
    throw new OperatingFault(
      `ssl.keystore.location: TLS refuses the key or a certificate: ${errorMessage(cause)}.`,
      { cause },
    );
  }
  return { options, pinned };
}

/** One listener's key and certificates, kept current. Files that turn bad leave the last good ones in use. */
export class TlsMaterial {
  readonly #host: TlsHost;
  readonly #settings: Settings;
  readonly #userOf: NameRule;
  readonly #listeners: ((options: TlsServerOptions) => void)[] = [];
  #bytes: StoreBytes;
  #stores: LoadedStores;
  #lastFault = "";
  /** Undefined once closed. */
  #timer: Timer | undefined;

  /** Takes the settings as the listener sees them. Throws an OperatingFault. */
  static async open(host: TlsHost, settings: Settings): Promise<TlsMaterial> {
    const bytes = await readStores(settings);
    return new TlsMaterial(host, settings, bytes, await openOptions(settings, bytes));
  }

  private constructor(host: TlsHost, settings: Settings, bytes: StoreBytes, stores: LoadedStores) {
    this.#host = host;
    this.#settings = settings;
    this.#userOf = certificateNames(settings["ssl.principal.mapping.rules"]);
    this.#bytes = bytes;
    this.#stores = stores;
    this.#schedule();
  }

  get options(): TlsServerOptions {
    return this.#stores.options;
  }

  onChange(listener: (options: TlsServerOptions) => void): void {
    this.#listeners.push(listener);
  }

  /** Has a server that was made with `options` follow the files. */
  keepCurrent(server: Server): void {
    this.onChange((options) => {
      server.setSecureContext(options);
      // The server reads this field for each connection, and setSecureContext leaves it alone.
      Object.assign(server, { rejectUnauthorized: options.rejectUnauthorized });
    });
  }

  /** Ask after each handshake of a tls.Server, and close the socket on a refusal. */
  identify(socket: Pick<TLSSocket, "authorized" | "getPeerX509Certificate">): Authentication {
    const certificate = socket.getPeerX509Certificate();
    if (certificate === undefined) {
      return this.#settings["ssl.client.auth"] === "required"
        ? refused("a client certificate is required.")
        : { kind: "authenticated", principal: ANONYMOUS };
    }
    const subject = distinguishedName(certificate);
    if (!socket.authorized && !this.#stores.pinned.trusts(certificate, this.#host.clock.nowMs()))
      return refused("the client certificate is not trusted.", subject);
    const user = this.#userOf(subject);
    return user === undefined
      ? refused("no rule gives the certificate a user's name.", subject)
      : authenticated(user);
  }

  close(): void {
    this.#timer?.cancel();
    this.#timer = undefined;
  }

  #schedule(): void {
    this.#timer = this.#host.clock.after(RELOAD_INTERVAL_MS, async () => {
      await this.#reload().catch((error) => this.#report(errorMessage(error)));
      if (this.#timer !== undefined) this.#schedule();
    });
  }

  async #reload(): Promise<void> {
    const bytes = await readStores(this.#settings);
    this.#lastFault = "";
    if (isSame(bytes.keystore, this.#bytes.keystore) && isSame(bytes.truststore, this.#bytes.truststore))
      return;
    this.#bytes = bytes;
    this.#stores = await openOptions(this.#settings, bytes);
    if (this.#timer === undefined) return;
    for (const listener of this.#listeners) listener(this.options);
    this.#host.logger.info("Reloaded the TLS certificates");
  }

  #report(fault: string): void {
    if (fault !== this.#lastFault) this.#host.logger.warn(`${fault} The previous certificates stay in use.`);
    this.#lastFault = fault;
  }
}
