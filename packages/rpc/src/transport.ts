import type { Timer } from "@millrace/runtime";

/** A unary method. The type parameters only carry its message types. */
export interface Unary<Request, Response> {
  readonly kind: "unary";
  readonly service: string;
  readonly name: string;
  /** Over gRPC, its small calls share one stream. That changes what a call costs, and nothing else. */
  readonly isMultiplexed?: boolean;
  readonly types?: [Request, Response];
}

/** A method that streams both ways. */
export interface Duplex<Request, Response> {
  readonly kind: "duplex";
  readonly service: string;
  readonly name: string;
  /**
   * It carries records in bulk, so over gRPC it has a connection of its own and allocates nothing for them.
   * The buffers in a received message are reused once `onMessage` returns.
   */
  readonly isBulk?: boolean;
  readonly types?: [Request, Response];
}

/**
 * - refused: nothing listens at the address, or a stream of envelopes is full, so the request was never sent
 * - unavailable: the connection broke or the peer cannot serve, so the outcome is unknown
 * - deadline: no reply came in time, so the outcome is unknown
 * - invalid: the peer rejected the request without acting on it
 */
export type RpcFailure = "refused" | "unavailable" | "deadline" | "invalid";

export class RpcError extends Error {
  readonly failure: RpcFailure;

  constructor(failure: RpcFailure, message: string) {
    super(message);
    this.name = "RpcError";
    this.failure = failure;
  }
}

/** The sending half of a stream. Messages arrive in order, or the stream ends. */
export interface Sender<Message> {
  /** A sent message and its buffers are free to change once this returns. */
  send(message: Message): void;
  /** Messages that have not left yet. A sender with no window of its own bounds this. */
  readonly backlog: number;
  /** Ends the stream both ways, dropping what has not left. This side's onEnd is not called. */
  close(): void;
}

export interface Receiver<Message> {
  onMessage(message: Message): void;
  /** Called at most once, and never from within open, send or close. */
  onEnd(error: RpcError): void;
}

/** A connection to one address, made again whenever it is needed. */
export interface Channel {
  /** Rejects with an RpcError only, and is never retried. */
  call<Request, Response>(
    method: Unary<Request, Response>,
    request: Request,
    timeoutMs: number,
    signal?: AbortSignal,
  ): Promise<Response>;
  open<Request, Response>(method: Duplex<Request, Response>, receiver: Receiver<Response>): Sender<Request>;
  close(): void;
}

export interface Call {
  /** Runs the action if the caller goes away, or its deadline passes, before the reply. */
  onCancel(action: () => void): void;
}

export type UnaryHandler<Request, Response> = (request: Request, call: Call) => Response | Promise<Response>;
export type DuplexHandler<Request, Response> = (sender: Sender<Response>) => Receiver<Request>;

export type Route =
  | { readonly method: Unary<unknown, unknown>; readonly unary: UnaryHandler<unknown, unknown> }
  | { readonly method: Duplex<unknown, unknown>; readonly duplex: DuplexHandler<unknown, unknown> };

/** A handler may throw an RpcError. Any other error is a broken invariant. */
export function serveUnary<Request, Response>(
  method: Unary<Request, Response>,
  handler: UnaryHandler<Request, Response>,
): Route {
  return { method, unary: handler as UnaryHandler<unknown, unknown> };
}

export function serveDuplex<Request, Response>(
  method: Duplex<Request, Response>,
  handler: DuplexHandler<Request, Response>,
): Route {
  return { method, duplex: handler };
}

export interface RpcServer {
  /** The port that was bound, which matters when port 0 was asked for. */
  readonly port: number;
  close(): Promise<void>;
}

/** A call that is made again and again, and whose replies and failures are ignored. */
export interface Heartbeat<Request> {
  readonly address: string;
  readonly method: Unary<Request, unknown>;
  readonly request: Request;
  readonly intervalMs: number;
}

/** How services reach each other: gRPC in production, and a simulated network in the simulator. */
export interface Transport {
  listen(host: string, port: number, routes: readonly Route[]): Promise<RpcServer>;
  connect(address: string): Channel;
  /** Tries a new connection. "refused" proves that the process is gone; "silent" proves nothing. */
  probe(address: string, timeoutMs: number): Promise<"open" | "refused" | "silent">;
  /** Sends from a thread and a connection of its own, so that a busy event loop delays no heartbeat. */
  startHeartbeat<Request>(heartbeat: Heartbeat<Request>): Timer;
}
