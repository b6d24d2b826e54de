import {
  type ChannelCredentials,
  Client,
  connectivityState,
  Metadata,
  type StatusObject,
} from "@grpc/grpc-js";
import { ControllerService } from "../methods.ts";
import { type Channel, type Duplex, type Receiver, RpcError, type Sender, type Unary } from "../transport.ts";
import {
  alreadySerialized,
  CONNECT_TIMEOUT_MS,
  definitionOf,
  fromStatus,
  GRPC_OPTIONS,
  TLS_SERVER_NAME,
} from "./base/wire.ts";
import { BulkClientStream } from "./bulk/client-stream.ts";
import { CallMultiplexer } from "./call-multiplexer.ts";
import { ResetRateLimiter } from "./reset-rate-limiter.ts";
import { deserializeWatchResponse } from "./watch-response.ts";

const CLIENT_OPTIONS = {
  ...GRPC_OPTIONS,
  // A forwarded request that arrived twice, or late, could end the wrong transaction.
  "grpc.enable_retries": 0,
  "grpc.enable_http_proxy": 0,
  "grpc.service_config_disable_resolution": 1,
  "grpc.use_local_subchannel_pool": 1,
  "grpc.ssl_target_name_override": TLS_SERVER_NAME,
};

const { CONNECTING, READY } = connectivityState;

/** The header has room for eight digits. */
const MAX_TIMEOUT_MS = 99_999_999;

/** Tells the server the timeout. With a deadline, gRPC would reset the stream itself, with no rate limit. */
function timeoutHeader(timeoutMs: number): Metadata {
  const metadata = new Metadata();
  metadata.set("grpc-timeout", `${Math.min(Math.max(Math.ceil(timeoutMs), 0), MAX_TIMEOUT_MS)}m`);
  return metadata;
}

/** Closing the client fails the calls that wait for the connection. */
function limitConnecting(client: Client): void {
  const channel = client.getChannel();
  channel.getConnectivityState(true);
  channel.watchConnectivityState(CONNECTING, Date.now() + CONNECT_TIMEOUT_MS, (timeout) => {
    if (timeout) client.close();
  });
}

export class GrpcChannel implements Channel {
  readonly #address: string;
  readonly #credentials: ChannelCredentials;
  /** A function to cancel each call and stream that is in flight. */
  readonly #cancels = new Set<() => void>();
  #client: Client | undefined;
  /** These two belong to the client's connection. */
  #multiplexer: CallMultiplexer | undefined;
  #resets = new ResetRateLimiter();
  #isClosed = false;

  constructor(address: string, credentials: ChannelCredentials) {
    this.#address = address;
    this.#credentials = credentials;
  }

  call<Request, Response>(
    method: Unary<Request, Response>,
    request: Request,
    timeoutMs: number,
    signal?: AbortSignal,
  ): Promise<Response> {
    if (this.#isClosed || signal?.aborted) return Promise.reject(this.#cancelledError());
    const definition = definitionOf(method);
    const { path, requestSerialize, responseDeserialize } = definition;
    const bytes = requestSerialize(request);
    const client = this.#connected();
    if (method.isMultiplexed) {
      this.#multiplexer ??= new CallMultiplexer(this.#address, this);
      if (this.#multiplexer.accepts(bytes))
        return this.#multiplexer.call(definition, bytes, timeoutMs, signal);
    }
    const resets = this.#resets;
    return new Promise((resolve, reject) => {
      const call = client.makeUnaryRequest(
        path,
        alreadySerialized,
        responseDeserialize,
        bytes,
        timeoutHeader(timeoutMs),
        (error, response) => {
          this.#cancels.delete(cancel);
          resets.remove(cancel);
          stopWaiting();
          if (error) reject(fromStatus(this.#address, error));
          else resolve(response as Response);
        },
      );
      const cancel = (): void => call.cancel();
      const stopWaiting = (): void => {
        clearTimeout(timer);
        signal?.removeEventListener("abort", onAbort);
      };
      const abandon = (error: RpcError): void => {
        stopWaiting();
        reject(error);
        // A call that still waits for its connection has no stream to reset, and must not leave later.
        if (this.#client === client && client.getChannel().getConnectivityState(false) === READY)
          resets.add(cancel);
        else cancel();
      };
      const onAbort = (): void => abandon(this.#cancelledError());
      const timer = setTimeout(
        () => abandon(new RpcError("deadline", `${this.#address}: no reply came in time`)),
        Math.min(timeoutMs, MAX_TIMEOUT_MS),
      );
      this.#cancels.add(cancel);
      signal?.addEventListener("abort", onAbort);
    });
  }

  open<Request, Response>(method: Duplex<Request, Response>, receiver: Receiver<Response>): Sender<Request> {
    if (method.isBulk) return this.#openBulk(method, receiver);
    const { path, requestSerialize, responseDeserialize } = definitionOf(method);
    const isWatch = (method as object) === ControllerService.watch;
    const deserialize = isWatch
      ? (deserializeWatchResponse as (bytes: Buffer) => Response)
      : responseDeserialize;
    const stream = this.#connected().makeBidiStreamRequest(path, alreadySerialized, deserialize);
    let isOpen = true;
    const cancel = (): void => stream.cancel();
    const end = (status: StatusObject): void => {
      this.#cancels.delete(cancel);
      if (isOpen) receiver.onEnd(fromStatus(this.#address, status));
      isOpen = false;
    };
    this.#cancels.add(cancel);
    stream.on("data", (message: Response) => isOpen && receiver.onMessage(message));
    stream.on("error", end).on("status", end);
    if (this.#isClosed) this.close();
    return {
      send: (message) => void (isOpen && stream.write(requestSerialize(message))),
      get backlog() {
        return stream.writableLength;
      },
      close() {
        isOpen = false;
        cancel();
      },
    };
  }

  close(): void {
    this.#isClosed = true;
    for (const cancel of this.#cancels) cancel();
    this.#client?.close();
    this.#client = undefined;
  }

  #openBulk<Request, Response>(
    method: Duplex<Request, Response>,
    receiver: Receiver<Response>,
  ): Sender<Request> {
    const cancel = (): void => stream.fail(this.#cancelledError());
    const peer = { address: this.#address, credentials: this.#credentials };
    const stream = new BulkClientStream(peer, method, receiver, () => this.#cancels.delete(cancel));
    this.#cancels.add(cancel);
    if (this.#isClosed) cancel();
    return stream;
  }

  /**
   * Each connection gets a new client. An old one would reject calls until its backoff ended, though
   * callers pace their own retries, and would dial the address that the name had before.
   */
  #connected(): Client {
    const state = this.#client?.getChannel().getConnectivityState(false);
    if (this.#client && (state === READY || state === CONNECTING)) return this.#client;
    this.#multiplexer?.drain();
    this.#multiplexer = undefined;
    this.#resets = new ResetRateLimiter();
    this.#client?.close();
    this.#client = new Client(this.#address, this.#credentials, CLIENT_OPTIONS);
    limitConnecting(this.#client);
    return this.#client;
  }

  #cancelledError(): RpcError {
    return new RpcError("unavailable", `${this.#address}: the call was given up`);
  }
}
