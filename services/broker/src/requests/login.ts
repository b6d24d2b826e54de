import { ApiVersions, ErrorCode, SaslAuthenticate, SaslHandshake } from "@millrace/protocol";
import { type Host, type Settings, settingsForListener, sleep, type Timer } from "@millrace/runtime";
import {
  ANONYMOUS,
  type Authenticated,
  type Authenticator,
  createAuthenticator,
  type Refused,
  type SaslExchange,
  type SaslStep,
} from "@millrace/security";
import { type Listener, usesSasl } from "../network/listeners.ts";

/** Kerberos takes the most, with six. */
const MAX_REQUESTS_PER_LOGIN = 16;
const LOG_INTERVAL_MS = 100;

/** What the logins on one SASL listener share. */
export interface Gate {
  readonly host: Host;
  /** As this listener sees them. */
  readonly settings: Settings;
  readonly listener: string;
  readonly authenticator: Authenticator;
  /** connections.max.reauth.ms, by mechanism. */
  readonly reauthMs: ReadonlyMap<string, number>;
  loggedAtMs: number;
}

/** By the listener's name. */
export async function openGates(
  options: Omit<Parameters<typeof createAuthenticator>[0], "listener"> & { readonly host: Host },
  listeners: readonly Listener[],
): Promise<Map<string, Gate>> {
  const gates = new Map<string, Gate>();
  for (const { name: listener } of listeners.filter(usesSasl)) {
    const authenticator = await createAuthenticator({ ...options, listener });
    const settings = settingsForListener(options.settings, listener);
    gates.set(listener, {
      host: options.host,
      settings,
      listener,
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
  return gates;
}

interface Attempt {
  readonly mechanism: string;
  readonly exchange: SaslExchange;
  /** After SaslHandshake v0, tokens come with no request around them. */
  readonly isBare: boolean;
}

interface Session {
  readonly mechanism: string;
  readonly principal: string;
  readonly endsAtMs: number;
}

/** Who is on one connection to a SASL listener, from the first handshake through each re-authentication. */
export class Login {
  /** How long the latest session lasts. 0 is for ever. */
  lifetimeMs = 0;
  readonly #gate: Gate;
  readonly #address: string;
  readonly #onTimeout: () => void;
  #attempt: Attempt | undefined;
  #session: Session | undefined;
  #requestsLeft = MAX_REQUESTS_PER_LOGIN;
  #deadline: Timer | undefined;

  constructor(gate: Gate, address: string, onTimeout: () => void) {
    this.#gate = gate;
    this.#address = address;
    this.#onTimeout = onTimeout;
    this.#startDeadline();
  }

  get mechanisms(): readonly string[] {
    return this.#gate.authenticator.mechanisms;
  }

  get principal(): string {
    return this.#session?.principal ?? ANONYMOUS;
  }

  get isPending(): boolean {
    return this.#session === undefined || this.#attempt !== undefined;
  }

  get expectsBareToken(): boolean {
    return this.#attempt?.isBare === true;
  }

  get expectsRequestToken(): boolean {
    return this.#attempt?.isBare === false;
  }

  /** Whether a request may be handled now. If not, the connection must close. */
  admits(apiKey: number): boolean {
    if (this.isPending) {
      const isOfLogin =
        apiKey === ApiVersions.key || apiKey === SaslHandshake.key || apiKey === SaslAuthenticate.key;
      if (isOfLogin && this.#requestsLeft-- > 0) return true;
      this.#noteFailure("unfinished", "it sent other requests before it had authenticated.");
      return false;
    }
    const endsAtMs = this.#session?.endsAtMs ?? 0;
    if (apiKey === SaslHandshake.key || this.#gate.host.clock.monotonicMs() < endsAtMs) return true;
    this.#noteFailure("expired", "its session ended, and it did not authenticate again.");
    return false;
  }

  /** On an error, the connection must close once it has been told. */
  begin(mechanism: string, isBare: boolean): ErrorCode {
    const session = this.#session;
    if (this.#attempt !== undefined || (session !== undefined && isBare)) return ErrorCode.ILLEGAL_SASL_STATE;
    const mayUse = session === undefined || session.mechanism === mechanism;
    const exchange = mayUse ? this.#gate.authenticator.startSasl(mechanism) : undefined;
    if (exchange === undefined) {
      this.#noteFailure(
        "refused",
        `it asked for a mechanism other than ${session?.mechanism ?? this.mechanisms.join(", ")}.`,
      );
      return ErrorCode.UNSUPPORTED_SASL_MECHANISM;
    }
    this.#attempt = { mechanism, exchange, isBare };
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

  #accept(mechanism: string, { principal, expiresAtMs = Number.POSITIVE_INFINITY }: Authenticated): void {
    const { host, reauthMs, listener } = this.#gate;
    const limitMs = reauthMs.get(mechanism) || Number.POSITIVE_INFINITY;
    const lifetimeMs = Math.max(1, Math.min(limitMs, Math.floor(expiresAtMs - host.clock.nowMs())));
    this.lifetimeMs = Number.isFinite(lifetimeMs) ? lifetimeMs : 0;
    this.#session = { mechanism, principal, endsAtMs: host.clock.monotonicMs() + lifetimeMs };
    this.#attempt = undefined;
    this.#requestsLeft = MAX_REQUESTS_PER_LOGIN;
    this.#deadline?.cancel();
    host.metrics.counter("millrace_broker_logins_total", listener, "accepted").add();
  }

  async #refuse(refusal: Refused): Promise<Refused> {
    const { host, settings } = this.#gate;
    this.#noteFailure("refused", refusal.message, refusal.detail);
    await sleep(host.clock, settings["connection.failed.authentication.delay.ms"]);
    return refusal;
  }

  #startDeadline(): void {
    this.#deadline = this.#gate.host.clock.after(this.#gate.settings["connections.max.handshake.ms"], () => {
      this.#noteFailure("unfinished", "it did not finish within connections.max.handshake.ms.");
      this.#onTimeout();
    });
  }

  /** Strangers decide how often this happens, so the metric counts them all and the log shows some. */
  #noteFailure(outcome: string, cause: string, detail?: string): void {
    const gate = this.#gate;
    const { clock, logger, metrics } = gate.host;
    metrics.counter("millrace_broker_logins_total", gate.listener, outcome).add();
    if (clock.monotonicMs() - gate.loggedAtMs < LOG_INTERVAL_MS) return;
    gate.loggedAtMs = clock.monotonicMs();
    logger.warn(
      { listener: gate.listener, address: this.#address, detail },
      `Turned a client away: ${cause}`,
    );
  }
}
