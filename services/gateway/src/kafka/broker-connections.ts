import type { ClusterLink } from "@millrace/membership";
import { newestAllowedVersion, whenFeaturesRise } from "@millrace/metadata";
import {
  AddPartitionsToTxn,
  type Api,
  DescribeGroups,
  decodeResponse,
  EndTxn,
  Fetch,
  type Input,
  OffsetCommit,
  OffsetFetch,
  Produce,
  ShareFetch,
} from "@millrace/protocol";
import type { Transport } from "@millrace/rpc";
import {
  buildEnvelope,
  type Channel,
  EnvelopeService,
  EnvelopeStream,
  type ForwardRequest,
  type ForwardResponse,
  type Origin,
  RpcError,
  sendConditionalEnvelope,
  sendEnvelope,
  type WriteCondition,
} from "@millrace/rpc";
import type { Clock, Host } from "@millrace/runtime";
import { sleep } from "@millrace/runtime";
import type { Allocation } from "../limits/memory-budget.ts";
import { GatewayError } from "../messages/errors.ts";

/** The newest versions that name topics, and take one group or one transaction. Every other API goes at its newest. */
const VERSIONS = new Map([
  [AddPartitionsToTxn.key, 3],
  [Fetch.key, 12],
  [OffsetCommit.key, 9],
  [OffsetFetch.key, 7],
  // Later versions answer a group that does not exist with an error, and not with the state Dead.
  [DescribeGroups.key, 5],
  [Produce.key, 10],
  // A transaction here takes a new epoch as it begins, and so has no use for version 2 of their protocol.
  [EndTxn.key, 4],
]);
const MAX_THROTTLED = 10_000;
/** A larger request stays off the main stream, as does every fetch, so that it holds up no small one. */
const MAX_STREAMED_BYTES = 64 * 1024;
/** What is on a stream cannot be taken back, so these two bound what a slow broker leaves in memory. */
const MAX_STREAMED_PRODUCE_BYTES = 3 * 1024 * 1024;
const MAX_PRODUCE_BACKLOG = 8;
/** A smaller answer is not counted, since a listing takes thousands and keeps little of each. */
const MIN_COUNTED_BYTES = 4096;
/** An answer's bytes, its objects, and those of the reply that is made from it. */
const MEMORY_PER_ANSWER_BYTE = 4;

interface Connection {
  readonly address: string;
  readonly channel: Channel;
  readonly stream: EnvelopeStream;
  /** For large produces. A call for each would keep its buffers until a full garbage collection. */
  readonly produceStream: EnvelopeStream;
}

export interface SendOptions {
  readonly origin: Origin;
  readonly timeoutMs: number;
  readonly signal: AbortSignal;
  /** Charged for the answer, if the caller keeps it to the end of its call. */
  readonly memory?: Allocation | undefined;
  /** For a Produce that may be appended only at an expected offset. */
  readonly condition?: WriteCondition;
}

function throttleMsOf(response: unknown): number {
  const hasOne = typeof response === "object" && response !== null && "throttleTimeMs" in response;
  return hasOne ? Number(response.throttleTimeMs) : 0;
}

/** Undefined for a request that gets a call of its own. */
function streamFor(
  { stream, produceStream }: Connection,
  apiKey: number,
  bytes: number,
): EnvelopeStream | undefined {
  if (apiKey === Fetch.key || apiKey === ShareFetch.key) return undefined;
  if (bytes <= MAX_STREAMED_BYTES) return stream;
  const fits = bytes <= MAX_STREAMED_PRODUCE_BYTES && produceStream.backlog < MAX_PRODUCE_BACKLOG;
  return apiKey === Produce.key && fits ? produceStream : undefined;
}

function sendOn(
  clock: Clock,
  connection: Connection,
  envelope: ForwardRequest,
  options: SendOptions,
): Promise<ForwardResponse> {
  const { channel } = connection;
  const { condition, timeoutMs, signal } = options;
  if (condition !== undefined)
    return sendConditionalEnvelope(clock, channel, { ...envelope, condition }, options);
  const stream = streamFor(connection, envelope.apiKey, envelope.body.length);
  return sendEnvelope(clock, stream ?? channel, envelope, timeoutMs, (each, leftMs) =>
    stream ? stream.call(each, leftMs, signal) : channel.call(EnvelopeService.forward, each, leftMs, signal),
  );
}

export function fromRpcError(error: unknown, peer: string): unknown {
  if (!(error instanceof RpcError)) return error;
  if (error.failure === "invalid")
    return new GatewayError("INVALID_ARGUMENT", `${peer} refused the request as malformed.`);
  const code = error.failure === "deadline" ? "DEADLINE_EXCEEDED" : "UNAVAILABLE";
  return new GatewayError(code, `${peer} did not answer.`, { outcomeUnknown: error.failure !== "refused" });
}

interface Dependencies {
  readonly host: Host;
  readonly link: ClusterLink;
  readonly transport: Transport;
  readonly gatewayId: number;
}

/** A connection to each live broker, which all callers share. */
export class BrokerConnections {
  readonly #deps: Dependencies;
  readonly #connections = new Map<number, Connection>();
  /** Until when each caller must leave one API of one broker alone. */
  readonly #throttled = new Map<string, number>();
  readonly #stopWatching: () => void;
  #preferred: number | undefined;
  #isClosed = false;

  constructor(deps: Dependencies) {
    this.#deps = deps;
    this.#stopWatching = deps.link.onDelta(() => this.#closeDeparted());
  }

  get liveIds(): number[] {
    return [...this.#deps.link.image.members("broker").keys()].sort((a, b) => a - b);
  }

  /** The same one for as long as it answers, so that a caller's reads show its own changes. */
  any(): number {
    const { link, gatewayId } = this.#deps;
    if (this.#preferred === undefined || !link.image.members("broker").has(this.#preferred)) {
      const ids = this.liveIds;
      this.#preferred = ids[gatewayId % ids.length];
    }
    return this.#preferred ?? -1;
  }

  /** Sends once. Rejects with a GatewayError. */
  async send<Request, Response>(
    brokerId: number,
    api: Api<Request, Response>,
    request: Input<Request>,
    options: SendOptions,
  ): Promise<Response> {
    const { clock, metrics } = this.#deps.host;
    const key = `${brokerId} ${api.key} ${options.origin.clientId} ${options.origin.principal}`;
    const waitMs = (this.#throttled.get(key) ?? 0) - clock.monotonicMs();
    if (waitMs > 0) await sleep(clock, waitMs, options.signal);
    const version = this.#versionOf(api);
    try {
      const envelope = buildEnvelope(clock, { api, version, request, ...options });
      const { body } = await sendOn(clock, this.#connectionTo(brokerId), envelope, options);
      if (api.key !== Fetch.key && api.key !== Produce.key && body.length >= MIN_COUNTED_BYTES) {
        options.memory?.add(body.length * MEMORY_PER_ANSWER_BYTE);
        options.signal.throwIfAborted();
      }
      const response = decodeResponse(api, version, body);
      const throttleMs = throttleMsOf(response);
      if (throttleMs > 0) {
        this.#throttle(key, clock.monotonicMs() + throttleMs);
        metrics.counter("millrace_gateway_throttle_seconds_total").add(throttleMs / 1000);
      }
      return response;
    } catch (error) {
      options.signal.throwIfAborted();
      if (error instanceof RpcError && brokerId === this.#preferred) {
        this.#preferred = this.liveIds.find((id) => id > brokerId) ?? this.liveIds[0];
      }
      throw fromRpcError(error, `Broker ${brokerId}`);
    }
  }

  /** For the few calls that have no Kafka request. */
  channelTo(brokerId: number): Channel {
    return this.#connectionTo(brokerId).channel;
  }

  close(): void {
    this.#isClosed = true;
    this.#stopWatching();
    for (const { channel } of this.#connections.values()) channel.close();
    this.#connections.clear();
  }

  /** During an upgrade, one that every broker serves. */
  #versionOf(api: Api): number {
    const { finalized } = this.#deps.link.image.features;
    const allowed = newestAllowedVersion(api.name, finalized);
    if (allowed >= api.versions[0]) return Math.min(allowed, VERSIONS.get(api.key) ?? api.versions[1]);
    throw new GatewayError(
      "FAILED_PRECONDITION",
      `${api.name} cannot be used ${whenFeaturesRise(finalized)}`,
    );
  }

  #throttle(key: string, untilMs: number): void {
    // Brokers hold back a caller that is forgotten here.
    if (this.#throttled.size >= MAX_THROTTLED) this.#throttled.clear();
    this.#throttled.set(key, untilMs);
  }

  #connectionTo(brokerId: number): Connection {
    const known = this.#connections.get(brokerId);
    if (known !== undefined) return known;
    const address = this.#deps.link.image.members("broker").get(brokerId)?.rpcAddress;
    if (address === undefined || this.#isClosed) {
      throw new GatewayError(
        "UNAVAILABLE",
        brokerId < 0 ? "No broker is available." : `Broker ${brokerId} is not live.`,
      );
    }
    const channel = this.#deps.transport.connect(address);
    const { clock } = this.#deps.host;
    const connection = {
      address,
      channel,
      stream: new EnvelopeStream(clock, channel),
      produceStream: new EnvelopeStream(clock, channel),
    };
    this.#connections.set(brokerId, connection);
    return connection;
  }

  /** Ends the calls to a broker that has left, which would otherwise wait for their deadlines. */
  #closeDeparted(): void {
    for (const [id, { address, channel }] of this.#connections) {
      if (this.#deps.link.image.members("broker").get(id)?.rpcAddress === address) continue;
      this.#connections.delete(id);
      channel.close();
    }
  }
}
