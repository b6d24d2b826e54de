import type { ClusterLink } from "@millrace/membership";
import { ZOOKEEPER_DOWN } from "@millrace/membership";
import type { ClusterImage } from "@millrace/metadata";
import * as apis from "@millrace/protocol";
import { type Api, ErrorCode, type Input } from "@millrace/protocol";
import type { Origin } from "@millrace/rpc";
import type { Host } from "@millrace/runtime";
import { type Clock, onAbort, sleep } from "@millrace/runtime";
import type { Allocation } from "../limits/memory-budget.ts";
import { GatewayError, isTransient } from "../messages/errors.ts";
import type { BrokerConnections } from "./broker-connections.ts";
import { newAbortController } from "./concurrency.ts";

export const REQUEST_TIMEOUT_MS = 30_000;
const FIRST_BACKOFF_MS = 5;
const MAX_BACKOFF_MS = 250;

/** Each says that the request reached the wrong service, or the right one before it was ready. */
const MISROUTED_OR_EARLY: ReadonlySet<unknown> = new Set([
  ErrorCode.NOT_COORDINATOR,
  ErrorCode.COORDINATOR_NOT_AVAILABLE,
  ErrorCode.COORDINATOR_LOAD_IN_PROGRESS,
  ErrorCode.NOT_CONTROLLER,
  ErrorCode.CONCURRENT_TRANSACTIONS,
  ErrorCode.UNSTABLE_OFFSET_COMMIT,
]);

/** The controller serves these, which it cannot do without ZooKeeper. */
const CONTROLLER_API_KEYS: ReadonlySet<number> = new Set(
  [
    apis.CreateDelegationToken,
    apis.ExpireDelegationToken,
    apis.RenewDelegationToken,
    apis.CreateTopics,
    apis.DeleteTopics,
    apis.CreatePartitions,
    apis.IncrementalAlterConfigs,
    apis.ElectLeaders,
    apis.AlterPartitionReassignments,
    apis.ListPartitionReassignments,
    apis.CreateAcls,
    apis.DeleteAcls,
    apis.AlterClientQuotas,
    apis.AlterUserScramCredentials,
  ].map(({ key }) => key),
);

/** A broker gives these when it forwarded a request and heard nothing back. */
const IN_DOUBT: ReadonlySet<unknown> = new Set([ErrorCode.NOT_COORDINATOR, ErrorCode.REQUEST_TIMED_OUT]);
/** Services drop an envelope that is past its deadline, so this is how long a lost one can still arrive. */
const LATE_COPY_MS = 4000;

function hasError(value: unknown, isWanted: (code: unknown) => boolean): boolean {
  if (typeof value !== "object" || value === null) return false;
  // A reply can have an entry for each of ten thousand partitions, so nothing is allocated here.
  for (const name in value) {
    const field: unknown = value[name as keyof object];
    if (name === "errorCode" || name === "partitionErrorCode") {
      if (isWanted(field)) return true;
    } else if (Array.isArray(field)) {
      for (const item of field) if (hasError(item, isWanted)) return true;
    }
  }
  return false;
}

export interface RequestOptions {
  readonly timeoutMs?: number;
  /** Left out, any broker will do. */
  readonly brokerId?: number;
  /** For a change that would fail, or happen twice, if it were sent again after an unknown outcome. */
  readonly once?: boolean;
  /** For a change that a later one replaces. No copy of it can still arrive once `request` has ended. */
  readonly awaitsLateCopies?: boolean;
}

/** Where a call's memory is counted. */
export interface MemoryAccount {
  readonly memory: Allocation;
  /** A request keeps what brokers answer until it ends. A stream does not. */
  readonly keepsAnswers: boolean;
}

/** What the clients of all callers share. */
export interface ClusterAccess {
  readonly host: Host;
  readonly link: ClusterLink;
  readonly brokers: BrokerConnections;
}

/** One caller's Kafka client. Every request that it sends is made in that caller's name. */
export class KafkaClient {
  readonly host: Host;
  readonly link: ClusterLink;
  readonly brokers: BrokerConnections;
  readonly origin: Origin;
  /** Its reason is a GatewayError. */
  readonly signal: AbortSignal;
  readonly #account: MemoryAccount | undefined;

  constructor(
    { host, link, brokers }: ClusterAccess,
    origin: Origin,
    signal: AbortSignal,
    account?: MemoryAccount,
  ) {
    this.#account = account;
    this.host = host;
    this.link = link;
    this.brokers = brokers;
    this.origin = origin;
    this.signal = signal;
  }

  /** The gateway sees every topic. Use this to route and to fill in, never to decide what is listed. */
  get image(): ClusterImage {
    return this.link.image;
  }

  get clock(): Clock {
    return this.host.clock;
  }

  /** Undefined for the gateway's own work. */
  get memory(): Allocation | undefined {
    return this.#account?.memory;
  }

  /** The same caller, for work with another lifetime. */
  until(signal: AbortSignal): KafkaClient {
    return new KafkaClient(this, this.origin, signal, this.#account);
  }

  send<Request, Response>(
    brokerId: number,
    api: Api<Request, Response>,
    request: NoInfer<Input<Request>>,
    timeoutMs = REQUEST_TIMEOUT_MS,
  ): Promise<Response> {
    return this.brokers.send(brokerId, api, request, {
      origin: this.origin,
      timeoutMs,
      signal: this.signal,
      memory: this.#account?.keepsAnswers ? this.memory : undefined,
    });
  }

  /** Sends until the request has reached whoever serves it, or the time is up. */
  request<Request, Response>(
    api: Api<Request, Response>,
    request: NoInfer<Input<Request>>,
    options: RequestOptions = {},
  ): Promise<Response> {
    return CONTROLLER_API_KEYS.has(api.key)
      ? this.whileZooKeeperIsUp((client) => client.#sendWithRetries(api, request, options))
      : this.#sendWithRetries(api, request, options);
  }

  /** For work that the controller does. It fails, and says why, as soon as ZooKeeper is down or has lost its data. */
  async whileZooKeeperIsUp<Result>(work: (client: KafkaClient) => Promise<Result>): Promise<Result> {
    const aborter = newAbortController();
    const stopListening = onAbort(this.signal, () => aborter.abort(this.signal.reason));
    const { zooKeeper } = this.link;
    try {
      return await zooKeeper.whileUp(
        () => work(this.until(aborter.signal)),
        (outcomeUnknown) => {
          const error = new GatewayError("UNAVAILABLE", zooKeeper.problem ?? ZOOKEEPER_DOWN, {
            outcomeUnknown,
            kafkaError: "REQUEST_TIMED_OUT",
          });
          aborter.abort(error);
          throw error;
        },
      );
    } finally {
      stopListening();
    }
  }

  async #sendWithRetries<Request, Response>(
    api: Api<Request, Response>,
    request: NoInfer<Input<Request>>,
    options: RequestOptions,
  ): Promise<Response> {
    const { timeoutMs = REQUEST_TIMEOUT_MS, brokerId, once = false, awaitsLateCopies = false } = options;
    const deadlineMs = this.clock.monotonicMs() + timeoutMs;
    const leftMs = (): number => deadlineMs - this.clock.monotonicMs();
    const shouldRetry = (code: unknown): boolean =>
      MISROUTED_OR_EARLY.has(code) || (!once && code === ErrorCode.REQUEST_TIMED_OUT);
    let lateCopyUntilMs = 0;
    try {
      for (let attempt = 0; ; attempt++) {
        const attemptMs = awaitsLateCopies ? LATE_COPY_MS : Math.max(leftMs(), MAX_BACKOFF_MS);
        const expiresAtMs = this.clock.monotonicMs() + attemptMs;
        try {
          const response = await this.send(brokerId ?? this.brokers.any(), api, request, attemptMs);
          if (awaitsLateCopies && hasError(response, (code) => IN_DOUBT.has(code)))
            lateCopyUntilMs = expiresAtMs;
          if (leftMs() <= 0 || !hasError(response, shouldRetry)) return response;
        } catch (error) {
          const isInDoubt = error instanceof GatewayError && error.failure.outcomeUnknown;
          if (awaitsLateCopies && isInDoubt) lateCopyUntilMs = expiresAtMs;
          if (!isTransient(error) || (once && isInDoubt) || leftMs() <= 0) throw error;
        }
        await this.backOff(attempt);
      }
    } finally {
      if (lateCopyUntilMs > 0)
        await sleep(this.clock, lateCopyUntilMs - this.clock.monotonicMs(), this.signal);
    }
  }

  /** Waits before another attempt, longer each time. */
  async backOff(attempt: number): Promise<void> {
    await sleep(this.clock, Math.min(FIRST_BACKOFF_MS * 2 ** attempt, MAX_BACKOFF_MS), this.signal);
    this.signal.throwIfAborted();
  }
}
