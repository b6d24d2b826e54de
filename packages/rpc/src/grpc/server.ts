import {
  Server,
  type ServerCredentials,
  type ServerDuplexStream,
  ServerInterceptingCall,
  type ServerInterceptor,
  type ServerUnaryCall,
  type sendUnaryData,
} from "@grpc/grpc-js";
import { formatAddress, type Host, OperatingFault } from "@millrace/runtime";
import { CallService } from "../methods.ts";
import {
  type DuplexHandler,
  type Route,
  RpcError,
  type RpcServer,
  serveDuplex,
  type UnaryHandler,
} from "../transport.ts";
import { CallDemultiplexer } from "./call-demultiplexer.ts";
import type { RpcCredentials } from "./mutual-tls.ts";
import { alreadySerialized, definitionOf, GRPC_OPTIONS, statusOf, toStatus } from "./wire.ts";

type Serialize = (message: unknown) => Buffer;

/** How long replies that are on their way get to leave when the server closes. */
const DRAIN_MS = 200;

function unaryHandler(host: Host, handler: UnaryHandler<unknown, unknown>, serialize: Serialize) {
  return async (call: ServerUnaryCall<unknown, Buffer>, reply: sendUnaryData<Buffer>): Promise<void> => {
    // gRPC reports "cancelled" after a reply too.
    let isAnswered = false;
    const onCancel = (action: () => void): void => {
      if (call.cancelled) action();
      else call.once("cancelled", () => isAnswered || action());
    };
    try {
      const response = serialize(await handler(call.request, { onCancel }));
      isAnswered = true;
      reply(null, response);
    } catch (error) {
      isAnswered = true;
      reply(statusOf(host, error));
    }
  };
}

/** While a stream is open, `streams` holds a function that ends it. */
function duplexHandler(
  host: Host,
  handler: DuplexHandler<unknown, unknown>,
  serialize: Serialize,
  streams: Set<() => void> | undefined,
) {
  return (stream: ServerDuplexStream<unknown, Buffer>): void => {
    let isOpen = true;
    const close = (reason = toStatus(new RpcError("unavailable", "the peer ended the stream"))): void => {
      if (isOpen) stream.emit("error", reason);
      isOpen = false;
      streams?.delete(end);
    };
    const end = (): void => {
      const wasOpen = isOpen;
      close();
      if (wasOpen) receiver.onEnd(new RpcError("unavailable", `${stream.getPeer()}: the stream ended`));
    };
    const guarded = (action: () => void): void => {
      try {
        action();
      } catch (error) {
        const wasOpen = isOpen;
        close(statusOf(host, error));
        if (wasOpen && error instanceof RpcError) receiver.onEnd(error);
      }
    };
    let receiver: ReturnType<typeof handler> = { onMessage: () => close(), onEnd: () => close() };
    streams?.add(end);
    guarded(() => {
      receiver = handler({
        send: (message) => void (isOpen && stream.write(serialize(message))),
        get backlog() {
          return stream.writableLength;
        },
        close: () => close(),
      });
    });
    stream.on("data", (message: unknown) => isOpen && guarded(() => receiver.onMessage(message)));
    stream.on("cancelled", end).on("end", end);
  };
}

/** Rejects a peer that is not a service before any of its message is read. */
function servicesOnly(isService: NonNullable<RpcCredentials["isService"]>): ServerInterceptor {
  return (_method, call) =>
    new ServerInterceptingCall(call, {
      start: (next) =>
        next({
          onReceiveMetadata(metadata, proceed) {
            if (isService(call.getAuthContext().sslPeerCertificate)) proceed(metadata);
            else call.sendStatus(toStatus(new RpcError("invalid", "the certificate is not a service's")));
          },
        }),
    });
}

function bind(server: Server, address: string, credentials: ServerCredentials): Promise<number> {
  return new Promise((resolve, reject) => {
    server.bindAsync(address, credentials, (error, port) => {
      if (error === null) return resolve(port);
      const cause = error.message.includes("EADDRINUSE") ? "the port is in use" : error.message;
      reject(new OperatingFault(`rpc.port: cannot listen on ${address}: ${cause}. Set another rpc.port.`));
    });
  });
}

export async function listenGrpc(
  host: Host,
  at: { host: string; port: number },
  routes: readonly Route[],
  security: RpcCredentials,
): Promise<RpcServer> {
  const credentials = await security.server();
  const server = new Server({
    ...GRPC_OPTIONS,
    interceptors: security.isService ? [servicesOnly(security.isService)] : [],
  });
  const streams = new Set<() => void>();
  const demultiplexer = new CallDemultiplexer(host, routes);
  const carry = serveDuplex(CallService.carry, (sender) => demultiplexer.accept(sender));
  for (const route of [...routes, carry]) {
    const { path, requestDeserialize, responseSerialize } = definitionOf(route.method);
    // Carry streams outlast the others at a close, so `demultiplexer` ends them.
    const endedAtOnce = route === carry ? undefined : streams;
    const [handler, type] =
      "unary" in route
        ? [unaryHandler(host, route.unary, responseSerialize), "unary"]
        : [duplexHandler(host, route.duplex, responseSerialize, endedAtOnce), "bidi"];
    server.register(path, handler, alreadySerialized, requestDeserialize, type);
  }
  const port = await bind(server, formatAddress(at), credentials);
  return {
    port,
    close: () =>
      new Promise((resolve) => {
        for (const end of streams) end();
        demultiplexer.drain();
        const finish = (): void => {
          limit.cancel();
          demultiplexer.close();
          server.forceShutdown();
          resolve();
        };
        const limit = host.clock.after(DRAIN_MS, finish);
        server.tryShutdown(finish);
      }),
  };
}
