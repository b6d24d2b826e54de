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
import { CallService, ControllerService } from "../methods.ts";
import { type Route, RpcError, type RpcServer, serveDuplex, type UnaryHandler } from "../transport.ts";
import { type ServerStream, serveStream } from "./base/serve-stream.ts";
import { alreadySerialized, definitionOf, GRPC_OPTIONS, statusOf, toStatus } from "./base/wire.ts";
import { takeBulkStreams } from "./bulk/server-stream.ts";
import { CallDemultiplexer } from "./call-demultiplexer.ts";
import type { RpcCredentials } from "./mutual-tls.ts";
import { serializeWatchResponse } from "./watch-response.ts";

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

function grpcServerStream(stream: ServerDuplexStream<unknown, Buffer>, serialize: Serialize): ServerStream {
  return {
    peer: stream.getPeer(),
    get backlog() {
      return stream.writableLength;
    },
    listen: (onMessage, onEnd) => void stream.on("data", onMessage).on("cancelled", onEnd).on("end", onEnd),
    send: (message) => void stream.write(serialize(message)),
    finish: (status) => void stream.emit("error", status),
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
    if ("unary" in route) {
      const handler = unaryHandler(host, route.unary, responseSerialize);
      server.register(path, handler, alreadySerialized, requestDeserialize, "unary");
      continue;
    }
    const serve = (stream: ServerStream): void => serveStream(host, route.duplex, stream, endedAtOnce);
    const serialize =
      route.method === ControllerService.watch ? (serializeWatchResponse as Serialize) : responseSerialize;
    const handler = (stream: ServerDuplexStream<unknown, Buffer>): void =>
      serve(grpcServerStream(stream, serialize));
    server.register(path, handler, alreadySerialized, requestDeserialize, "bidi");
    if (route.method.isBulk) takeBulkStreams(server, route.method, security.isService, serve);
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
