import type { ClusterImage } from "@millrace/metadata";
import type { Host, Settings } from "@millrace/runtime";
import { ANONYMOUS, type Authentication, type Authenticator } from "@millrace/security";
import { LoginDelay } from "./login-delay.ts";

export const OPEN_GATE_FAULT =
  "gateway.security.protocol: the brokers ask who is calling, and this gateway would not. Set it to SASL_SSL, or set gateway.allow.anonymous=true.";

const LOG_INTERVAL_MS = 100;

/** A broker with only TLS listeners may be asking for certificates, which its registration does not show. */
function brokersAuthenticate(image: ClusterImage): boolean {
  return [...image.members("broker").values()].some(({ endpoints }) => {
    const protocols = endpoints.map(({ securityProtocol }) => securityProtocol);
    if (protocols.some((protocol) => protocol.startsWith("SASL"))) return true;
    return protocols.includes("SSL") && !protocols.includes("PLAINTEXT");
  });
}

export interface GateOptions {
  readonly host: Host;
  readonly settings: Settings;
  readonly image: ClusterImage;
  readonly authenticator: Authenticator | undefined;
  readonly requiresCertificate: boolean;
}

/** Decides who a caller is, for HTTP and gRPC alike. */
export class Gate {
  readonly #options: GateOptions;
  readonly #loginDelay: LoginDelay;
  /** It never goes back, so that the gate does not open while the brokers restart. */
  #isClusterSecured = false;
  #loggedAtMs = Number.NEGATIVE_INFINITY;

  constructor(options: GateOptions) {
    this.#options = options;
    this.#loginDelay = new LoginDelay(
      options.host.clock,
      options.settings["connection.failed.authentication.delay.ms"],
    );
  }

  get schemes(): readonly string[] {
    return this.#options.authenticator?.schemes ?? [];
  }

  /** Whether this gateway would be a way around the brokers' authentication. It then admits nobody. */
  get isSideDoor(): boolean {
    const { settings, authenticator, requiresCertificate, image } = this.#options;
    if (authenticator || requiresCertificate || settings["gateway.allow.anonymous"]) return false;
    this.#isClusterSecured ||= brokersAuthenticate(image);
    return this.#isClusterSecured;
  }

  async identify(
    header: string | undefined,
    certifiedUser: string,
    address: string,
  ): Promise<Authentication> {
    const { settings, authenticator, requiresCertificate } = this.#options;
    if (this.isSideDoor) return { kind: "refused", message: OPEN_GATE_FAULT };
    if (requiresCertificate && certifiedUser === ANONYMOUS)
      return { kind: "refused", message: "A client certificate is required." };
    if (authenticator === undefined || (header === undefined && settings["gateway.allow.anonymous"])) {
      return { kind: "authenticated", principal: certifiedUser };
    }
    // A browser asks with no header first, which is no guess.
    if (header === undefined) return authenticator.checkHeader(header);
    return this.#loginDelay.run(address, header, async () => {
      const outcome = await authenticator.checkHeader(header);
      if (outcome.kind === "refused") this.#noteRefusal(address, outcome);
      return outcome;
    });
  }

  /** For credentials that have been let in. They are no guess, so this does not wait. */
  async stillAccepts(header: string | undefined): Promise<boolean> {
    return (await this.#options.authenticator?.checkHeader(header))?.kind !== "refused";
  }

  /** Strangers decide how often this happens, so the log shows only some. */
  #noteRefusal(address: string, { message, detail }: Extract<Authentication, { kind: "refused" }>): void {
    const { clock, logger } = this.#options.host;
    if (clock.monotonicMs() - this.#loggedAtMs < LOG_INTERVAL_MS) return;
    this.#loggedAtMs = clock.monotonicMs();
    logger.warn({ address, detail }, `Turned a client away: ${message}`);
  }
}
