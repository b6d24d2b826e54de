import {
  Server,
  ServerCredentials,
  type ServerInterceptingCall,
  type ServerInterceptor,
} from "@grpc/grpc-js";
import { sleep } from "@millrace/runtime";
import { loadProtos, PACKAGE, rpcsOf } from "../api/protos.ts";
import type { ServerContext } from "../api/server-context.ts";
import type { Protocol } from "../network/port.ts";
import { type GrpcStream, http2StreamOf } from "./call-memory.ts";
import { serveCall } from "./dispatch.ts";
import { addHealth } from "./health.ts";
import { addReflection } from "./reflection.ts";
import { ResetGuard } from "./reset-guard.ts";

/** How long the last statuses get to leave. */
const SHUTDOWN_GRACE_MS = 200;
const MAX_OPEN_REQUEST_BYTES = 4096;

const asIs = (bytes: Buffer): Buffer => bytes;

/**
 * Health and reflection need no credentials, so they must not get the large message limit that records need.
 * gRPC has one limit for a whole server: this lowers the two private copies that each call has of it.
 */
const limitOpenMethods: ServerInterceptor = ({ path }, call) => {
  if (!path.startsWith(`/${PACKAGE}.`)) {
    Reflect.set(call, "maxReceiveMessageSize", MAX_OPEN_REQUEST_BYTES);
    Reflect.set(Reflect.get(call, "decoder") ?? {}, "maxReadMessageLength", MAX_OPEN_REQUEST_BYTES);
  }
  // Any implementation will do, and a wrapper would cost every message a detour.
  return call as ServerInterceptingCall;
};

export function serveGrpc(context: ServerContext): Protocol {
  const resets = new ResetGuard(context.host.clock);
  const countResets: ServerInterceptor = (_method, call) => {
    resets.watch(http2StreamOf(call));
    return call as ServerInterceptingCall;
  };
  const server = new Server({
    "grpc.max_receive_message_length": context.settings["gateway.max.request.bytes"],
    "grpc.max_concurrent_streams": 4096,
    // The default of 64 KiB costs a round trip for every few records.
    "grpc-node.flow_control_window": 2 * 1024 * 1024,
    // A client that has vanished loses its streams, and so its partitions, within the sum of these two.
    "grpc.keepalive_time_ms": context.settings["gateway.keepalive.ms"],
    "grpc.keepalive_timeout_ms": context.settings["gateway.keepalive.ms"],
    "grpc.enable_channelz": 0,
    interceptors: [limitOpenMethods, countResets],
  });
  addHealth(server, context);
  addReflection(server);
  for (const rpc of rpcsOf(loadProtos())) {
    const handler = (stream: GrpcStream): void =>
      void serveCall(context, rpc, stream).catch(context.host.fatal);
    server.register(rpc.path, handler, asIs, asIs, "bidi");
  }
  // TLS has ended at the port by the time that a socket gets here.
  const injector = server.createConnectionInjector(ServerCredentials.createInsecure());
  return {
    accept: (socket) =>
      injector.injectConnection(socket.setKeepAlive(true, context.settings["gateway.keepalive.ms"])),
    async close() {
      const drained = new AbortController();
      server.tryShutdown(() => drained.abort());
      await sleep(context.host.clock, SHUTDOWN_GRACE_MS, drained.signal);
      server.forceShutdown();
    },
  };
}
