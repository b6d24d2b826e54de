import { Server, ServerCredentials } from "@grpc/grpc-js";
import type { Protocol } from "../network/port.ts";
import type { Surroundings } from "../surroundings.ts";
import { addHealth } from "./health.ts";

export function serveGrpc(surroundings: Surroundings): Protocol {
  const server = new Server({ "grpc.enable_channelz": 0 });
  addHealth(server, surroundings);
  const injector = server.createConnectionInjector(ServerCredentials.createInsecure());
  return { accept: (socket) => injector.injectConnection(socket), close: async () => server.forceShutdown() };
}
