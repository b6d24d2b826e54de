import type { ClusterLink } from "@millrace/membership";
import type { Origin, Transport } from "@millrace/rpc";
import { type Host, type Settings, sleep } from "@millrace/runtime";
import type { Surroundings } from "../surroundings.ts";
import { Brokers } from "./brokers.ts";
import { GatewayError } from "./failure.ts";
import { MemoryBudget } from "./memory-budget.ts";
import { Producers } from "./produce/producers.ts";
import { Matcher } from "./read/matcher.ts";
import { ReadAdmission } from "./read/read-admission.ts";
import { Watches } from "./read/watches.ts";
import { Revocations } from "./revocations.ts";
import { Session } from "./session.ts";
import { UserShares } from "./user-shares.ts";
import { Bell, newAborter } from "./waiting.ts";

/** How long a stopping gateway lets calls finish and members leave their groups. */
const DRAIN_MS = 2000;
const MAX_REQUESTS = 10_000;
const LIMIT_SETTINGS = { stream: "gateway.max.streams", instance: "gateway.max.consumer.instances" } as const;
const CANCELLED = new GatewayError("CANCELLED", "The call has ended.");

export const stopping = (): GatewayError =>
  new GatewayError("UNAVAILABLE", "The gateway is stopping. Connect again.");

export interface Identity extends Origin {
  /** When the credentials end, in milliseconds since 1970. */
  readonly expiresAtMs?: number;
  /** Checks the password again, if there is one. It never rejects. */
  readonly isStillValid?: () => Promise<boolean>;
}

export type CallKind = "request" | "stream" | "instance";

/** A session that counts against the gateway's limits until it is ended. */
export class Call extends Session {
  /** Whatever the session is waiting for fails with the reason. Only the first end counts. */
  readonly end: (reason?: GatewayError) => void;

  constructor(core: Core, origin: Origin, aborter: AbortController, kind: CallKind) {
    const memory = core.memory.open(origin.principal, (reason) => aborter.abort(reason));
    super(core, origin, aborter.signal, { memory, keepsAnswers: kind === "request" });
    this.end = (reason = CANCELLED): void => {
      memory.close();
      aborter.abort(reason);
    };
  }
}

/** What gRPC and REST share. */
export class Core {
  readonly host: Host;
  readonly settings: Settings;
  readonly link: ClusterLink;
  readonly transport: Transport;
  readonly schemes: readonly string[];
  readonly brokers: Brokers;
  readonly producers: Producers;
  readonly watches = new Watches();
  readonly matcher: Matcher;
  readonly memory: MemoryBudget;
  /** Fetching stops first, which leaves room to deliver what has been fetched, and so to free it. */
  readonly fetchAdmission: ReadAdmission;
  readonly deliveryAdmission: ReadAdmission;
  readonly #shares: Record<CallKind, UserShares>;
  readonly #revocations: Revocations;
  readonly #lifetime = newAborter();
  readonly #calls: Record<CallKind, Set<Call>> = {
    request: new Set(),
    stream: new Set(),
    instance: new Set(),
  };
  readonly #chores = new Set<Promise<void>>();
  readonly #lessBusy = new Bell();
  readonly #gauges: (() => void)[];
  #isStopping = false;

  constructor(around: Surroundings) {
    this.host = around.host;
    this.settings = around.settings;
    this.link = around.link;
    this.transport = around.transport;
    this.schemes = around.gate.schemes;
    this.brokers = new Brokers(around);
    this.producers = new Producers(this);
    this.matcher = new Matcher(this.host.clock);
    this.#revocations = new Revocations(this.link);
    this.memory = new MemoryBudget(this.settings["gateway.max.buffered.bytes"]);
    this.fetchAdmission = new ReadAdmission(this.host.clock, this.memory, 1 / 2);
    this.deliveryAdmission = new ReadAdmission(this.host.clock, this.memory, 3 / 4);
    const sharesOf = (kind: CallKind): UserShares => new UserShares(this.settings, this.#limitOf(kind));
    this.#shares = {
      request: sharesOf("request"),
      stream: sharesOf("stream"),
      instance: sharesOf("instance"),
    };
    this.#gauges = [
      this.host.metrics.gauge("millrace_gateway_open_calls", (report) => {
        for (const [kind, calls] of Object.entries(this.#calls)) report(calls.size, kind);
      }),
      this.host.metrics.gauge("millrace_gateway_buffered_bytes", (report) => report(this.memory.usedBytes)),
    ];
  }

  /** Aborts at the very end, for work that outlives the call that began it. */
  get signal(): AbortSignal {
    return this.#lifetime.signal;
  }

  begin({ expiresAtMs, isStillValid, ...origin }: Identity, kind: CallKind): Call {
    if (this.#isStopping) throw stopping();
    this.#checkRoom(kind);
    this.#shares[kind].checkRoom(origin.principal, `open ${kind}s`);
    this.#shares[kind].add(origin.principal, 1);
    const { clock } = this.host;
    const call = new Call(this, origin, newAborter(), kind);
    const expire = (): void =>
      call.end(new GatewayError("UNAUTHENTICATED", "The token has expired. Call again with a new one."));
    const timer = expiresAtMs === undefined ? undefined : clock.after(expiresAtMs - clock.nowMs(), expire);
    this.#calls[kind].add(call);
    if (kind === "stream" && isStillValid) this.#revocations.watch(call, isStillValid);
    call.signal.addEventListener("abort", () => {
      timer?.cancel();
      this.#calls[kind].delete(call);
      this.#shares[kind].add(origin.principal, -1);
      this.#lessBusy.ring();
    });
    return call;
  }

  /** Background work that a stopping gateway waits for. It must not reject. */
  finishBeforeStop(work: Promise<unknown>): void {
    const chore: Promise<void> = work.catch(this.host.fatal).then(() => {
      this.#chores.delete(chore);
      this.#lessBusy.ring();
    });
    this.#chores.add(chore);
  }

  /** What to tell a caller. A bug fails its own call alone, and only the log has its details. */
  explain(error: unknown): GatewayError {
    if (error instanceof GatewayError) return error;
    this.host.logger.error({ err: error }, "A call failed");
    return new GatewayError("INTERNAL", "The gateway failed. Its log has the cause.", {
      outcomeUnknown: true,
    });
  }

  async close(): Promise<void> {
    this.#isStopping = true;
    for (const call of [...this.#calls.stream, ...this.#calls.instance]) call.end(stopping());
    await Promise.race([this.#idle(), sleep(this.host.clock, DRAIN_MS, this.signal)]);
    const cutShort = new GatewayError("UNAVAILABLE", stopping().message, { outcomeUnknown: true });
    for (const call of this.#calls.request) call.end(cutShort);
    this.#lifetime.abort(stopping());
    this.producers.close();
    this.brokers.close();
    this.#revocations.close();
    this.fetchAdmission.close();
    this.deliveryAdmission.close();
    for (const stopReporting of this.#gauges) stopReporting();
    await this.matcher.close();
  }

  async #idle(): Promise<void> {
    while (this.#calls.request.size + this.#chores.size > 0) await this.#lessBusy.wait();
  }

  #limitOf(kind: CallKind): number {
    return kind === "request" ? MAX_REQUESTS : this.settings[LIMIT_SETTINGS[kind]];
  }

  #checkRoom(kind: CallKind): void {
    const limit = this.#limitOf(kind);
    if (this.#calls[kind].size < limit) return;
    const advice = kind === "request" ? "Try again later." : `Close some, or raise ${LIMIT_SETTINGS[kind]}.`;
    throw new GatewayError(
      "RESOURCE_EXHAUSTED",
      `The gateway has ${limit} open ${kind}s, which is its limit. ${advice}`,
    );
  }
}
