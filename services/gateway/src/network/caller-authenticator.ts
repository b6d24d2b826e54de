import type { ClusterImage } from "@millrace/metadata";
import { type Host, type Settings, usesSasl } from "@millrace/runtime";
import { ANONYMOUS, type Authentication, type Authenticator } from "@millrace/security";
import { LoginDelay } from "./login-delay.ts";

export const AUTHENTICATION_BYPASS =
  "gateway.security.protocol: the brokers ask who is calling, and this gateway would not. Set it to SASL_SSL, or set gateway.allow.anonymous=true.";

const LOG_INTERVAL_MS = 100;

/** A broker with only TLS listeners may be asking for certificates, which its registration does not show. */
function brokersAuthenticate(image: ClusterImage): boolean {
  return [...image.members("broker").values()].some(({ endpoints }) => {
    const protocols = endpoints.map(({ securityProtocol }) => securityProtocol);
    if (protocols.some(usesSasl)) return true;
    return protocols.includes("SSL") && !protocols.includes("PLAINTEXT");
  });
}

export interface CallerAuthenticatorOptions {
  readonly host: Host;
  readonly settings: Settings;
  readonly image: ClusterImage;
  readonly credentialChecker: Authenticator | undefined;
  readonly requiresCertificate: boolean;
}

/** Decides who a caller is, for HTTP and gRPC alike. */
export class CallerAuthenticator {
  readonly #options: CallerAuthenticatorOptions;
  readonly #loginDelay: LoginDelay;
  /** It never goes back, so that anonymous callers are not admitted while the brokers restart. */
  #isClusterSecured = false;
  #loggedAtMs = Number.NEGATIVE_INFINITY;

  constructor(options: CallerAuthenticatorOptions) {
    this.#options = options;
    this.#loginDelay = new LoginDelay(
      options.host.clock,
      options.settings["connection.failed.authentication.delay.ms"],
    );
  }

  get schemes(): readonly string[] {
    return this.#options.credentialChecker?.schemes ?? [];
  }

  /** Whether this gateway would be a way around the brokers' authentication. It then admits nobody. */
  get bypassesAuthentication(): boolean {
    const { settings, credentialChecker, requiresCertificate, image } = this.#options;
    if (credentialChecker || requiresCertificate || settings["gateway.allow.anonymous"]) return false;
    this.#isClusterSecured ||= brokersAuthenticate(image);
    return this.#isClusterSecured;
  }

  async identify(
    header: string | undefined,
    certifiedUser: string,
    address: string,
  ): Promise<Authentication> {
    const { settings, credentialChecker, requiresCertificate } = this.#options;
    if (this.bypassesAuthentication) return { kind: "refused", message: AUTHENTICATION_BYPASS };
    if (requiresCertificate && certifiedUser === ANONYMOUS)
      return { kind: "refused", message: "A client certificate is required." };
    if (credentialChecker === undefined || (header === undefined && settings["gateway.allow.anonymous"])) {
      return { kind: "authenticated", principal: certifiedUser };
    }
    // A browser asks with no header first, which is no guess.
    if (header === undefined) return credentialChecker.checkHeader(header);
    return this.#loginDelay.run(address, header, async () => {
      const outcome = await credentialChecker.checkHeader(header);
      if (outcome.kind === "refused") this.#logRefusal(address, outcome);
      return outcome;
    });
  }

  /** For credentials that have been let in. They are no guess, so this does not wait. */
  async stillAccepts(header: string | undefined): Promise<boolean> {
    return (await this.#options.credentialChecker?.checkHeader(header))?.kind !== "refused";
  }

  /** Unauthenticated callers decide how often this happens, so the log is rate-limited. */
  #logRefusal(address: string, { message, detail }: Extract<Authentication, { kind: "refused" }>): void {
    const { clock, logger } = this.#options.host;
    if (clock.monotonicMs() - this.#loggedAtMs < LOG_INTERVAL_MS) return;
    this.#loggedAtMs = clock.monotonicMs();
    logger.warn({ address, detail }, `Failed authentication: ${message}`);
  }
}
