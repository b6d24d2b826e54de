import { type Api, decodeResponse, Fetch, type Input, OffsetFetch, Produce } from "@millrace/protocol";
import {
  type Channel,
  deliver,
  EnvelopeService,
  EnvelopeStream,
  type Origin,
  RpcError,
  seal,
} from "@millrace/rpc";
import { sleep } from "@millrace/runtime";
import type { Surroundings } from "../surroundings.ts";
import { GatewayError } from "./failure.ts";
import type { Allocation } from "./memory-budget.ts";

/** The newest versions that name topics and take one group. Every other API goes at its newest. */
const VERSIONS = new Map([
  [Fetch.key, 12],
  [OffsetFetch.key, 7],
  [Produce.key, 10],
]);
const MAX_THROTTLED = 10_000;
/** A larger request gets a call of its own, as does every fetch, so that it holds up no other. */
const MAX_STREAMED_BYTES = 64 * 1024;
/** A smaller answer is not counted, since a listing takes thousands and keeps little of each. */
const MIN_COUNTED_BYTES = 4096;
/** An answer's bytes, its objects, and those of the reply that is made from it. */
const MEMORY_PER_ANSWER_BYTE = 4;

interface Line {
  readonly address: string;
  readonly channel: Channel;
  readonly stream: EnvelopeStream;
}

export interface Sending {
  readonly origin: Origin;
  readonly timeoutMs: number;
  readonly signal: AbortSignal;
  /** Charged for the answer, if the caller keeps it to the end of its call. */
  readonly memory?: Allocation | undefined;
}

function throttleMsOf(response: unknown): number {
  const hasOne = typeof response === "object" && response !== null && "throttleTimeMs" in response;
  return hasOne ? Number(response.throttleTimeMs) : 0;
}

export function fromRpc(error: unknown, peer: string): unknown {
  if (!(error instanceof RpcError)) return error;
  if (error.failure === "invalid")
    return new GatewayError("INVALID_ARGUMENT", `${peer} refused the request as malformed.`);
  const code = error.failure === "deadline" ? "DEADLINE_EXCEEDED" : "UNAVAILABLE";
  return new GatewayError(code, `${peer} did not answer.`, { outcomeUnknown: error.failure !== "refused" });
}

/** The way to each live broker. */
export class Brokers {
  readonly #around: Surroundings;
  readonly #lines = new Map<number, Line>();
  /** Until when each caller must leave one API of one broker alone. */
  readonly #throttled = new Map<string, number>();
  readonly #stopWatching: () => void;
  #preferred: number | undefined;
  #isClosed = false;

  constructor(around: Surroundings) {
    this.#around = around;
    this.#stopWatching = around.link.onDelta(() => this.#dropDeparted());
  }

  get liveIds(): number[] {
    return [...this.#around.link.image.members("broker").keys()].sort((a, b) => a - b);
  }

  /** The same one for as long as it answers, so that a caller's reads show its own changes. */
  any(): number {
    const { link, settings } = this.#around;
    if (this.#preferred === undefined || !link.image.members("broker").has(this.#preferred)) {
      const ids = this.liveIds;
      this.#preferred = ids[settings["broker.id"] % ids.length];
    }
    return this.#preferred ?? -1;
  }

  /** Sends once. Rejects with a GatewayError. */
  async send<Request, Response>(
    brokerId: number,
    api: Api<Request, Response>,
    request: Input<Request>,
    sending: Sending,
  ): Promise<Response> {
    const { clock, metrics } = this.#around.host;
    const key = `${brokerId} ${api.key} ${sending.origin.clientId} ${sending.origin.principal}`;
    const waitMs = (this.#throttled.get(key) ?? 0) - clock.monotonicMs();
    if (waitMs > 0) await sleep(clock, waitMs, sending.signal);
    const version = VERSIONS.get(api.key) ?? api.versions[1];
    try {
      const { channel, stream } = this.#lineTo(brokerId);
      const envelope = seal(clock, { api, version, request, ...sending });
      const way = api.key === Fetch.key || envelope.body.length > MAX_STREAMED_BYTES ? channel : stream;
      const { body } = await deliver(clock, way, envelope, sending.timeoutMs, (each, leftMs) =>
        way === stream
          ? stream.call(each, leftMs, sending.signal)
          : channel.call(EnvelopeService.forward, each, leftMs, sending.signal),
      );
      if (api.key !== Fetch.key && api.key !== Produce.key && body.length >= MIN_COUNTED_BYTES) {
        sending.memory?.add(body.length * MEMORY_PER_ANSWER_BYTE);
        sending.signal.throwIfAborted();
      }
      const response = decodeResponse(api, version, body);
      const throttleMs = throttleMsOf(response);
      if (throttleMs > 0) {
        this.#throttle(key, clock.monotonicMs() + throttleMs);
        metrics.counter("millrace_gateway_throttle_seconds_total").add(throttleMs / 1000);
      }
      return response;
    } catch (error) {
      sending.signal.throwIfAborted();
      if (error instanceof RpcError && brokerId === this.#preferred) {
        this.#preferred = this.liveIds.find((id) => id > brokerId) ?? this.liveIds[0];
      }
      throw fromRpc(error, `Broker ${brokerId}`);
    }
  }

  /** For the few calls that have no Kafka request. */
  channelTo(brokerId: number): Channel {
    return this.#lineTo(brokerId).channel;
  }

  close(): void {
    this.#isClosed = true;
    this.#stopWatching();
    for (const { channel } of this.#lines.values()) channel.close();
    this.#lines.clear();
  }

  #throttle(key: string, untilMs: number): void {
    // Brokers hold back a caller that is forgotten here.
    if (this.#throttled.size >= MAX_THROTTLED) this.#throttled.clear();
    this.#throttled.set(key, untilMs);
  }

  #lineTo(brokerId: number): Line {
    const known = this.#lines.get(brokerId);
    if (known !== undefined) return known;
    const address = this.#around.link.image.members("broker").get(brokerId)?.rpcAddress;
    if (address === undefined || this.#isClosed) {
      throw new GatewayError(
        "UNAVAILABLE",
        brokerId < 0 ? "No broker is available." : `Broker ${brokerId} is not live.`,
      );
    }
    const channel = this.#around.transport.connect(address);
    const line = { address, channel, stream: new EnvelopeStream(this.#around.host.clock, channel) };
    this.#lines.set(brokerId, line);
    return line;
  }

  /** Ends the calls to a broker that has left, which would otherwise wait for their deadlines. */
  #dropDeparted(): void {
    for (const [id, { address, channel }] of this.#lines) {
      if (this.#around.link.image.members("broker").get(id)?.rpcAddress === address) continue;
      this.#lines.delete(id);
      channel.close();
    }
  }
}
