import {
  type Api,
  type ApiHandler,
  decodeRequest,
  Fetch,
  MalformedMessageError,
  type MaybePromise,
  Produce,
  ShareFetch,
} from "@millrace/protocol";
import { BrokenInvariant, type Histogram } from "@millrace/runtime";
import type { Caller, QuotaKey } from "@millrace/security";
import type { BrokerServices, RequestContext, RequestOrigin } from "../apis/request-context.ts";
import { throttleTimeOf } from "../forwarding/to-controller.ts";

const WARN_INTERVAL_MS = 1000;

/** Runs the handler of a request from a connection or an envelope, and applies quotas and metrics to it. */
export class Dispatcher {
  readonly broker: BrokerServices;
  readonly #durations = new Map<number, Histogram>();
  #warnedAtMs = Number.NEGATIVE_INFINITY;

  constructor(broker: BrokerServices) {
    this.broker = broker;
  }

  createContext(caller: Caller, origin: RequestOrigin): RequestContext {
    return { broker: this.broker, caller, origin, slices: [], threadMs: 0, responseAction: "send" };
  }

  /** It makes a promise only if the handler does. After a failure, call `fail`. */
  run(
    handler: ApiHandler<RequestContext>,
    version: number,
    body: Buffer,
    context: RequestContext,
  ): MaybePromise<unknown> {
    const { api } = handler;
    const { clock } = this.broker.host;
    const startMs = clock.monotonicMs();
    const result = handler.handle(decodeRequest(api, version, body), context, version);
    // Recorded before the wait for replicas, or a client that pipelines would outrun its quota.
    const throttleMs = Math.max(
      this.#recordQuota(context, "request_percentage", clock.monotonicMs() - startMs),
      api === Produce ? this.#recordQuota(context, "producer_byte_rate", body.length) : 0,
    );
    if (!(result instanceof Promise)) return this.#finish(api, context, startMs, throttleMs, result);
    return result.then((response) => this.#finish(api, context, startMs, throttleMs, response));
  }

  /** One request must not stop the broker for everyone, unless it showed that an invariant is broken. */
  fail(error: unknown, address: string, context?: RequestContext): void {
    for (const slice of context?.slices ?? []) slice.release();
    const { host } = this.broker;
    if (error instanceof BrokenInvariant) host.fatal(error);
    host.metrics.counter("millrace_broker_bad_requests_total").add();
    const nowMs = host.clock.monotonicMs();
    if (nowMs - this.#warnedAtMs < WARN_INTERVAL_MS) return;
    this.#warnedAtMs = nowMs;
    if (error instanceof MalformedMessageError)
      host.logger.warn({ address }, `Bad request: ${error.message}`);
    else host.logger.error({ address, err: error }, "A request could not be handled");
  }

  /** How long the caller must still wait, by what it has used so far. */
  remainingThrottleMs(api: Api, caller: Caller): number {
    if (caller.isInternal) return 0;
    const throttleMs = (key: QuotaKey): number => this.broker.quotas.record(key, caller, 0);
    return Math.max(
      throttleMs("request_percentage"),
      api === Produce ? throttleMs("producer_byte_rate") : 0,
      api === Fetch || api === ShareFetch ? throttleMs("consumer_byte_rate") : 0,
    );
  }

  #recordQuota({ caller, origin }: RequestContext, key: QuotaKey, amount: number): number {
    const throttleMs = caller.isInternal ? 0 : this.broker.quotas.record(key, caller, amount);
    if (throttleMs > 0) origin.throttle(throttleMs);
    return throttleMs;
  }

  #finish(
    api: Api,
    context: RequestContext,
    startMs: number,
    earlierThrottleMs: number,
    response: unknown,
  ): unknown {
    const { clock, logger, metrics } = this.broker.host;
    let durations = this.#durations.get(api.key);
    if (durations === undefined) {
      durations = metrics.histogram("millrace_broker_request_seconds", api.name);
      this.#durations.set(api.key, durations);
    }
    durations.observe((clock.monotonicMs() - startMs) / 1000);
    if (logger.isLevelEnabled("trace")) {
      const { principal, clientAddress, clientId } = context.caller;
      const tookMs = clock.monotonicMs() - startMs;
      logger.trace({ api: api.name, principal, clientAddress, clientId, tookMs }, "Handled a request");
    }

    const fetchedBytes = context.slices.reduce(
      (sum, slice) => sum + slice.length,
      context.copiedRecordBytes ?? 0,
    );
    const fetchThrottleMs =
      api === Fetch || api === ShareFetch
        ? this.#recordQuota(context, "consumer_byte_rate", fetchedBytes)
        : 0;
    const threadThrottleMs =
      context.threadMs > 0 ? this.#recordQuota(context, "request_percentage", context.threadMs) : 0;
    const throttleTimeMs = Math.max(earlierThrottleMs, threadThrottleMs, fetchThrottleMs);
    if (throttleTimeMs === 0 || throttleTimeMs < throttleTimeOf(response)) return response;
    return Object.assign({}, response, { throttleTimeMs });
  }
}
