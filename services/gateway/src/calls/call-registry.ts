import { ConditionVariable, type Settings, sleep } from "@millrace/runtime";
import type { ClusterAccess } from "../kafka/client.ts";
import { newAbortController } from "../kafka/concurrency.ts";
import type { MemoryBudget } from "../limits/memory-budget.ts";
import { UserLimit } from "../limits/user-limit.ts";
import { GatewayError } from "../messages/errors.ts";
import { Call, type Shutdown } from "./call.ts";
import type { Identity } from "./identity.ts";
import { PasswordWatcher } from "./password-watcher.ts";

/** How long a stopping gateway lets calls finish and members leave their groups. */
const DRAIN_MS = 2000;
const MAX_REQUESTS = 10_000;
const LIMIT_SETTINGS = { stream: "gateway.max.streams", instance: "gateway.max.consumer.instances" } as const;

const stopping = (): GatewayError =>
  new GatewayError("UNAVAILABLE", "The gateway is stopping. Connect again.");

type CallKind = "request" | "stream" | "instance";

/** Admits calls within the gateway's limits, and ends them when credentials expire or the gateway stops. */
export class CallRegistry implements Shutdown {
  readonly #cluster: ClusterAccess;
  readonly #settings: Settings;
  readonly #memory: MemoryBudget;
  readonly #userLimits: Record<CallKind, UserLimit>;
  readonly #passwordWatcher: PasswordWatcher;
  readonly #lifetime = newAbortController();
  readonly #calls: Record<CallKind, Set<Call>> = {
    request: new Set(),
    stream: new Set(),
    instance: new Set(),
  };
  readonly #backgroundWork = new Set<Promise<void>>();
  readonly #workEnded = new ConditionVariable();
  readonly #gauges: (() => void)[];
  #isStopping = false;

  constructor(cluster: ClusterAccess, settings: Settings, memory: MemoryBudget) {
    this.#cluster = cluster;
    this.#settings = settings;
    this.#memory = memory;
    this.#passwordWatcher = new PasswordWatcher(cluster.link);
    const userLimitOf = (kind: CallKind): UserLimit => new UserLimit(this.#settings, this.#limitOf(kind));
    this.#userLimits = {
      request: userLimitOf("request"),
      stream: userLimitOf("stream"),
      instance: userLimitOf("instance"),
    };
    this.#gauges = [
      cluster.host.metrics.gauge("millrace_gateway_open_calls", (report) => {
        for (const [kind, calls] of Object.entries(this.#calls)) report(calls.size, kind);
      }),
      cluster.host.metrics.gauge("millrace_gateway_buffered_bytes", (report) => report(memory.usedBytes)),
    ];
  }

  get signal(): AbortSignal {
    return this.#lifetime.signal;
  }

  begin({ expiresAtMs, isStillValid, ...origin }: Identity, kind: CallKind): Call {
    if (this.#isStopping) throw stopping();
    this.#checkTotalLimit(kind);
    this.#userLimits[kind].checkLimit(origin.principal, `open ${kind}s`);
    this.#userLimits[kind].add(origin.principal, 1);
    const { clock } = this.#cluster.host;
    const call = new Call(this.#cluster, this.#memory, origin, kind === "request");
    const expire = (): void =>
      call.end(new GatewayError("UNAUTHENTICATED", "The token has expired. Call again with a new one."));
    const timer = expiresAtMs === undefined ? undefined : clock.after(expiresAtMs - clock.nowMs(), expire);
    this.#calls[kind].add(call);
    if (kind === "stream" && isStillValid) this.#passwordWatcher.watch(call, isStillValid);
    call.signal.addEventListener("abort", () => {
      timer?.cancel();
      this.#calls[kind].delete(call);
      this.#userLimits[kind].add(origin.principal, -1);
      this.#workEnded.notifyAll();
    });
    return call;
  }

  finishBeforeStop(work: Promise<unknown>): void {
    const task: Promise<void> = work.catch(this.#cluster.host.fatal).then(() => {
      this.#backgroundWork.delete(task);
      this.#workEnded.notifyAll();
    });
    this.#backgroundWork.add(task);
  }

  async close(): Promise<void> {
    this.#isStopping = true;
    for (const call of [...this.#calls.stream, ...this.#calls.instance]) call.end(stopping());
    await Promise.race([this.#drained(), sleep(this.#cluster.host.clock, DRAIN_MS, this.signal)]);
    const interrupted = new GatewayError("UNAVAILABLE", stopping().message, { outcomeUnknown: true });
    for (const call of this.#calls.request) call.end(interrupted);
    this.#lifetime.abort(stopping());

    this.#passwordWatcher.close();

    for (const stopReporting of this.#gauges) stopReporting();
  }

  async #drained(): Promise<void> {
    while (this.#calls.request.size + this.#backgroundWork.size > 0) await this.#workEnded.wait();
  }

  #limitOf(kind: CallKind): number {
    return kind === "request" ? MAX_REQUESTS : this.#settings[LIMIT_SETTINGS[kind]];
  }

  #checkTotalLimit(kind: CallKind): void {
    const limit = this.#limitOf(kind);
    if (this.#calls[kind].size < limit) return;
    const advice = kind === "request" ? "Try again later." : `Close some, or raise ${LIMIT_SETTINGS[kind]}.`;
    throw new GatewayError(
      "RESOURCE_EXHAUSTED",
      `The gateway has ${limit} open ${kind}s, which is its limit. ${advice}`,
    );
  }
}
