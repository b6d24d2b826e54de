import { setMaxListeners } from "node:events";
import { type ChannelOptions, Client as GrpcClient, type Metadata } from "@grpc/grpc-js";
import { formatAddress, tryParseAddress } from "@millrace/runtime/address";
import { onAbort, unlessAborted } from "@millrace/runtime/concurrency";
import { LinkedController, MAX_DELAY_MS, sleep } from "../abort.ts";
import { checkWhole, invalid, MillraceError } from "../errors.ts";
import type { CallOptions, ClientOptions, Given } from "../options.ts";
import { ChannelPool } from "./channel-pool.ts";
import { channelSecurity, checkIdentity, metadataFor } from "./credentials.ts";
import type { Method } from "./schema.ts";
import { fromStatus, plainReason } from "./status.ts";

const DEFAULT_PORT = 50051;
const HANDSHAKE_TIMEOUT_MS = 5000;
const RETRY_BACKOFF_MS = 100;
const CALL_TIMEOUT_MS = 60_000;

const CHANNEL_OPTIONS: ChannelOptions = {
  // A record may be as large as its topic allows, and must not stop every reader of its partition.
  "grpc.max_receive_message_length": -1,
  "grpc-node.flow_control_window": 8 * 1024 * 1024,
  "grpc-node.max_session_memory": 1024,
  // A silent gateway is given up within the sum of these two.
  "grpc.keepalive_time_ms": 15_000,
  "grpc.keepalive_timeout_ms": 15_000,
  "grpc.initial_reconnect_backoff_ms": 100,
  "grpc.max_reconnect_backoff_ms": 1000,
  "grpc.enable_retries": 0,
  "grpc.enable_channelz": 0,
  "grpc.enable_http_proxy": 0,
  "grpc.service_config_disable_resolution": 1,
  "grpc.use_local_subchannel_pool": 1,
};

/** A connected gateway, and what to send with one call to it. */
export interface CallContext {
  readonly channels: ChannelPool;
  readonly metadata: Metadata;
}

function checkAddress(address: string): string {
  const parsed = tryParseAddress(address.trim(), DEFAULT_PORT);
  if (parsed) return formatAddress(parsed);
  throw invalid(
    "gateway",
    `${JSON.stringify(address)} is not a host:port, such as localhost:${DEFAULT_PORT}.`,
  );
}

/** Connects, and gives the reason if that fails. The library tells a reason only to a call, so this makes one. */
function handshake(channels: ChannelPool): Promise<string | undefined> {
  const path = "/grpc.health.v1.Health/Check";
  const asIs = (bytes: Buffer): Buffer => bytes;
  const deadline = Date.now() + HANDSHAKE_TIMEOUT_MS;
  return new Promise((resolve) => {
    channels.start((grpc) =>
      grpc.makeUnaryRequest(path, asIs, asIs, Buffer.alloc(0), { deadline }, (error) => {
        if (error === null || channels.isReady) return resolve(undefined);
        if (Date.now() >= deadline) return resolve(`no answer within ${HANDSHAKE_TIMEOUT_MS} ms`);
        resolve(plainReason(error.details));
      }),
    );
  });
}

/** Uses one gateway for as long as it answers, and then moves to the next. */
export class Connection {
  readonly options: ClientOptions;
  readonly connectTimeoutMs: number;
  readonly reconnectTimeoutMs: number;
  /** The producers and subscriptions that must finish before the connection closes. */
  readonly closeables = new Set<{ close(): Promise<void> }>();
  readonly #gateways: { readonly address: string; readonly channels: ChannelPool }[];
  readonly #closing = new AbortController();
  #current: ChannelPool | undefined;

  constructor(options: ClientOptions) {
    const { gateway = "localhost", tls, connectTimeoutMs = 10_000, reconnectTimeoutMs = 300_000 } = options;
    const addresses = (typeof gateway === "string" ? gateway.split(",") : gateway).map(checkAddress);
    if (addresses.length === 0) throw invalid("gateway", "give at least one address.");
    checkIdentity(options);
    this.options = options;
    this.connectTimeoutMs = checkWhole(connectTimeoutMs, "connectTimeoutMs", 0);
    this.reconnectTimeoutMs = checkWhole(reconnectTimeoutMs, "reconnectTimeoutMs", 0);
    this.#gateways = addresses.map((address) => {
      const [credentials, security] = channelSecurity(tls, address);
      const channelOptions = { ...CHANNEL_OPTIONS, ...security };
      const connect = (): GrpcClient => new GrpcClient(`dns:${address}`, credentials, channelOptions);
      return { address, channels: new ChannelPool(connect) };
    });
    setMaxListeners(0, this.#closing.signal);
  }

  /** Aborts when the client is closed. */
  get signal(): AbortSignal {
    return this.#closing.signal;
  }

  /** Nothing has been sent when this fails. The signal must abort when the client closes. */
  async open(signal: AbortSignal, timeoutMs = this.connectTimeoutMs): Promise<CallContext> {
    signal.throwIfAborted();
    const channels = this.#current?.isReady ? this.#current : await this.#findGateway(signal, timeoutMs);
    const metadata = await unlessAborted(metadataFor(this.options), signal);
    signal.throwIfAborted();
    return { channels, metadata };
  }

  async call<Request, Response>(
    method: Method<Request, Response>,
    request: Given<Request>,
    { signal, timeoutMs = CALL_TIMEOUT_MS, isChange }: CallOptions & { readonly isChange: boolean },
  ): Promise<Response> {
    method.check(request);
    checkWhole(timeoutMs, "timeoutMs", 1, MAX_DELAY_MS);
    const controller = new LinkedController(signal, this.signal);
    try {
      const { channels, metadata } = await this.open(controller.signal);
      return await new Promise((resolve, reject) => {
        const options = { deadline: Date.now() + timeoutMs };
        const { path, encode, decode } = method;
        const call = channels.start((grpc) =>
          grpc.makeUnaryRequest(path, encode, decode, request, metadata, options, (error, response) => {
            if (error) reject(fromStatus(error, isChange));
            else if (response !== undefined) resolve(response);
          }),
        );
        onAbort(controller.signal, () => {
          reject(signal?.aborted ? signal.reason : closed(isChange));
          call.cancel();
        });
      });
    } finally {
      controller.release();
    }
  }

  close(): void {
    this.#closing.abort(closed(false));
    for (const { channels } of this.#gateways) channels.close();
  }

  async #findGateway(signal: AbortSignal, timeoutMs: number): Promise<ChannelPool> {
    const deadline = performance.now() + timeoutMs;
    const next = this.#gateways.findIndex(({ channels }) => channels === this.#current) + 1;
    const candidates = [...this.#gateways.slice(next), ...this.#gateways.slice(0, next)];
    for (;;) {
      const reasons: string[] = [];
      for (const { address, channels } of candidates) {
        const reason = await unlessAborted(handshake(channels), signal);
        if (reason === undefined) {
          this.#current = channels;
          return channels;
        }
        reasons.push(`${address} (${reason})`);
      }
      if (performance.now() >= deadline) {
        throw new MillraceError("UNAVAILABLE", `No gateway answers at ${reasons.join(" or ")}.`, {
          field: "gateway",
        });
      }
      await sleep(RETRY_BACKOFF_MS, signal);
    }
  }
}

function closed(outcomeUnknown: boolean): MillraceError {
  return new MillraceError("CANCELLED", "The client is closed.", { outcomeUnknown });
}
