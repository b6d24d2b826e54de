import { connect } from "node:net";
import { logVerbosity, setLogVerbosity } from "@grpc/grpc-js";
import { type Host, parseAddress, type Settings } from "@millrace/runtime";
import type { Transport } from "../transport.ts";
import { GrpcChannel } from "./channel.ts";
import { startHeartbeatThread } from "./heartbeat-thread.ts";
import { mutualTls } from "./mutual-tls.ts";
import { plaintext } from "./plaintext.ts";
import { listenGrpc } from "./server.ts";

function probe(address: string, timeoutMs: number): ReturnType<Transport["probe"]> {
  return new Promise((resolve) => {
    const socket = connect({ ...parseAddress(address), timeout: timeoutMs });
    const finish = (outcome: "open" | "refused" | "silent"): void => {
      socket.destroy();
      resolve(outcome);
    };
    socket.on("connect", () => finish("open"));
    socket.on("timeout", () => finish("silent"));
    socket.on("error", (error: NodeJS.ErrnoException) =>
      finish(error.code === "ECONNREFUSED" ? "refused" : "silent"),
    );
  });
}

export function openTransport(host: Host, settings: Settings): Transport {
  // gRPC would print, in its own format, the errors that it also hands to us.
  if (process.env.GRPC_VERBOSITY === undefined) setLogVerbosity(logVerbosity.NONE);
  const security = (settings["rpc.security.protocol"] === "SSL" ? mutualTls : plaintext)(host, settings);
  return {
    listen: (address, port, routes) => listenGrpc(host, { host: address, port }, routes, security),
    connect: (address) => new GrpcChannel(address, security.channel),
    probe,
    startHeartbeat: (heartbeat) => startHeartbeatThread(host, heartbeat, security),
  };
}
