import { ApiVersions, ErrorCode, SaslAuthenticate, SaslHandshake } from "@millrace/protocol";
import { type Host, type Settings, settingsForListener, sleep, type Timer } from "@millrace/runtime";
import {
  ANONYMOUS,
  type Authenticated,
  type Authenticator,
  createAuthenticator,
  type Refused,
  type SaslServer,
  type SaslStep,
} from "@millrace/security";

/** Kerberos takes the most, with six. */
const MAX_REQUESTS_PER_LOGIN = 16;
const LOG_INTERVAL_MS = 100;

/** What the logins on one SASL listener share. */
export interface SaslListener {
  readonly host: Host;
  /** As this listener sees them. */
  readonly settings: Settings;
  readonly name: string;
  readonly authenticator: Authenticator;
  /** connections.max.reauth.ms, by mechanism. */
  readonly reauthMs: ReadonlyMap<string, number>;
  loggedAtMs: number;
}

/** By the listener's name. */
export async function openSaslListeners(
  options: Omit<Parameters<typeof createAuthenticator>[0], "listener"> & { readonly host: Host },
  listenerNames: readonly string[],
): Promise<Map<string, SaslListener>> {
  const saslListeners = new Map<string, SaslListener>();
  for (const listener of listenerNames) {
    const authenticator = await createAuthenticator({ ...options, listener });
    const settings = settingsForListener(options.settings, listener);
    saslListeners.set(listener, {
      host: options.host,
      settings,
      name: listener,
      authenticator,
      reauthMs: new Map(
        authenticator.mechanisms.map((mechanism) => [
          mechanism,
          settingsForListener(options.settings, listener, mechanism)["connections.max.reauth.ms"],
        ]),
      ),
      loggedAtMs: Number.NEGATIVE_INFINITY,
    });
  }
  return saslListeners;
}

interface Attempt {
  readonly mechanism: string;
  readonly exchange: SaslServer;
  /** After SaslHandshake v0, tokens come with no request around them. */
  readonly isRaw: boolean;
}

interface Session {
  readonly mechanism: string;
  readonly principal: string;
  readonly endsAtMs: number;
  readonly isByToken: boolean;
}

/** Who is on one connection to a SASL listener, from the first handshake through each re-authentication. */
export class Login {
  /** How long the latest session lasts. 0 is for ever. */
  lifetimeMs = 0;
  readonly #listener: SaslListener;
  readonly #address: string;
  readonly #onTimeout: () => void;
  #attempt: Attempt | undefined;
  #session: Session | undefined;
  #requestsLeft = MAX_REQUESTS_PER_LOGIN;
  #deadline: Timer | undefined;

  constructor(saslListener: SaslListener, address: string, onTimeout: () => void) {
    this.#listener = saslListener;
    this.#address = address;
    this.#onTimeout = onTimeout;
    this.#startDeadline();
  }

  get mechanisms(): readonly string[] {
    return this.#listener.authenticator.mechanisms;
  }

  get principal(): string {
    return this.#session?.principal ?? ANONYMOUS;
  }

  get isByToken(): boolean {
    return this.#session?.isByToken ?? false;
  }

  get isPending(): boolean {
    return this.#session === undefined || this.#attempt !== undefined;
  }

  get expectsRawToken(): boolean {
    return this.#attempt?.isRaw === true;
  }

  get expectsRequestToken(): boolean {
    return this.#attempt?.isRaw === false;
  }

  /** Whether a request may be handled now. If not, the connection must close. */
  allows(apiKey: number): boolean {
    if (this.isPending) {
      const isOfLogin =
        apiKey === ApiVersions.key || apiKey === SaslHandshake.key || apiKey === SaslAuthenticate.key;
      if (isOfLogin && this.#requestsLeft-- > 0) return true;
      this.#recordFailure("unfinished", "it sent other requests before it had authenticated.");
      return false;
    }
    const endsAtMs = this.#session?.endsAtMs ?? 0;
    if (apiKey === SaslHandshake.key || this.#listener.host.clock.monotonicMs() < endsAtMs) return true;
    this.#recordFailure("expired", "its session ended, and it did not authenticate again.");
    return false;
  }

  /** On an error, the connection must close once it has been told. */
  begin(mechanism: string, isRaw: boolean): ErrorCode {
    const session = this.#session;
    if (this.#attempt !== undefined || (session !== undefined && isRaw)) return ErrorCode.ILLEGAL_SASL_STATE;
    const mayUse = session === undefined || session.mechanism === mechanism;
    const exchange = mayUse ? this.#listener.authenticator.startSasl(mechanism) : undefined;
    if (exchange === undefined) {
      this.#recordFailure(
        "refused",
        `it asked for a mechanism other than ${session?.mechanism ?? this.mechanisms.join(", ")}.`,
      );
      return ErrorCode.UNSUPPORTED_SASL_MECHANISM;
    }
    this.#attempt = { mechanism, exchange, isRaw };
    if (session !== undefined) this.#startDeadline();
    return ErrorCode.NONE;
  }

  /** Never rejects. After a refusal, the connection must close once it has been told. */
  async step(token: Buffer): Promise<SaslStep> {
    const attempt = this.#attempt;
    if (attempt === undefined) return { kind: "refused", message: "No SASL handshake came first." };
    const step = await attempt.exchange.step(token);
    if (step.kind === "challenge") return step;
    if (step.kind === "refused") return this.#refuse(step);
    if (this.#session !== undefined && this.#session.principal !== step.principal) {
      return this.#refuse({
        kind: "refused",
        message: "Authentication failed: a connection cannot change its user.",
      });
    }
    this.#accept(attempt.mechanism, step);
    return step;
  }

  close(): void {
    this.#deadline?.cancel();
    this.#attempt?.exchange.close();
  }

  #accept(
    mechanism: string,
    { principal, isByToken = false, expiresAtMs = Number.POSITIVE_INFINITY }: Authenticated,
  ): void {
    const { host, reauthMs, name } = this.#listener;
    const limitMs = reauthMs.get(mechanism) || Number.POSITIVE_INFINITY;
    const lifetimeMs = Math.max(1, Math.min(limitMs, Math.floor(expiresAtMs - host.clock.nowMs())));
    this.lifetimeMs = Number.isFinite(lifetimeMs) ? lifetimeMs : 0;
    this.#session = { mechanism, principal, isByToken, endsAtMs: host.clock.monotonicMs() + lifetimeMs };
    this.#attempt = undefined;
    this.#requestsLeft = MAX_REQUESTS_PER_LOGIN;
    this.#deadline?.cancel();
    host.metrics.counter("millrace_broker_logins_total", name, "accepted").add();
  }

  async #refuse(refusal: Refused): Promise<Refused> {
    const { host, settings } = this.#listener;
    this.#recordFailure("refused", refusal.message, refusal.detail);
    await sleep(host.clock, settings["connection.failed.authentication.delay.ms"]);
    return refusal;
  }

  #startDeadline(): void {
    this.#deadline = this.#listener.host.clock.after(
      this.#listener.settings["connections.max.handshake.ms"],
      () => {
        this.#recordFailure("unfinished", "it did not finish within connections.max.handshake.ms.");
        this.#onTimeout();
      },
    );
  }

  /** Unauthenticated clients decide how often this happens, so the metric counts them all and the log shows some. */
  #recordFailure(outcome: string, cause: string, detail?: string): void {
    const saslListener = this.#listener;
    const { clock, logger, metrics } = saslListener.host;
    metrics.counter("millrace_broker_logins_total", saslListener.name, outcome).add();
    if (clock.monotonicMs() - saslListener.loggedAtMs < LOG_INTERVAL_MS) return;
    saslListener.loggedAtMs = clock.monotonicMs();
    logger.warn(
      { listener: saslListener.name, address: this.#address, detail },
      `Failed authentication: ${cause}`,
    );
  }
}
