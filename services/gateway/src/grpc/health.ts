import type { Server, ServerUnaryCall, ServerWritableStream, sendUnaryData } from "@grpc/grpc-js";
import { status } from "@grpc/grpc-js";
import { every } from "@millrace/runtime";
import protobuf from "protobufjs";
import { encode, SERVICES } from "../api/protos.ts";
import type { ServerContext } from "../api/server-context.ts";

/** gRPC's own package for this reads its definition from beside its source, which a bundle does not keep. */
export const HEALTH_PROTO = `syntax = "proto3";
package grpc.health.v1;
service Health {
  rpc Check(HealthCheckRequest) returns (HealthCheckResponse);
  rpc Watch(HealthCheckRequest) returns (stream HealthCheckResponse);
}
message HealthCheckRequest { string service = 1; }
message HealthCheckResponse {
  enum ServingStatus { UNKNOWN = 0; SERVING = 1; NOT_SERVING = 2; SERVICE_UNKNOWN = 3; }
  ServingStatus status = 1;
}`;

const KNOWN = new Set(["", ...SERVICES]);
const WATCH_INTERVAL_MS = 1000;

interface Request {
  readonly service: string;
}

export function addHealth(server: Server, { host, notReady }: ServerContext): void {
  const { root } = protobuf.parse(HEALTH_PROTO);
  const [requestType, responseType] = [
    root.lookupType("HealthCheckRequest"),
    root.lookupType("HealthCheckResponse"),
  ];
  const decode = (bytes: Buffer): Request => ({
    service: requestType.toObject(requestType.decode(bytes)).service ?? "",
  });
  const serialize = (state: string): Buffer => encode(responseType, { status: state });
  const stateOf = ({ service }: Request): string => {
    if (!KNOWN.has(service)) return "SERVICE_UNKNOWN";
    return notReady() === undefined ? "SERVING" : "NOT_SERVING";
  };

  function check({ request }: ServerUnaryCall<Request, string>, reply: sendUnaryData<string>): void {
    if (KNOWN.has(request.service)) reply(null, stateOf(request));
    else reply({ code: status.NOT_FOUND, details: "service: there is no such service." });
  }

  function watch(call: ServerWritableStream<Request, string>): void {
    let lastSent: string | undefined;
    const sendIfChanged = (): void => {
      const state = stateOf(call.request);
      if (state !== lastSent) call.write(state);
      lastSent = state;
    };
    const timer = every(host.clock, () => WATCH_INTERVAL_MS, sendIfChanged);
    call.on("cancelled", () => timer.cancel());
    sendIfChanged();
  }

  server.register("/grpc.health.v1.Health/Check", check, serialize, decode, "unary");
  server.register("/grpc.health.v1.Health/Watch", watch, serialize, decode, "serverStream");
}
