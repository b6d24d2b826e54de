import { type ChannelOptions, type MethodDefinition, type StatusObject, status } from "@grpc/grpc-js";
import {
  loadSync,
  type MessageTypeDefinition,
  type PackageDefinition,
  type ServiceDefinition,
} from "@grpc/proto-loader";
import { type Host, invariant, releasePath } from "@millrace/runtime";
import { RpcError, type RpcFailure } from "../../transport.ts";

const MIB = 1024 * 1024;

/**
 * No setting lets a batch or a request reach 2 GiB, and the rest is room for what travels with it. A lower limit
 * would stop a partition's replication at a batch that its leader had accepted.
 */
export const MAX_MESSAGE_BYTES = (2048 + 64) * MIB;

/** The default window of 64 KiB holds replication to less than half of its speed. */
export const WINDOW_BYTES = 16 * MIB;

/** A silent peer ends its streams within the sum of these two. */
export const KEEPALIVE_TIME_MS = 3000;
export const KEEPALIVE_TIMEOUT_MS = 5000;

/** gRPC has no such limit, and the system takes minutes to time out on an address with no machine. */
export const CONNECT_TIMEOUT_MS = 5000;

/** TLS may not name a server by its IP address, and a service is known by its certificate, not its address. */
export const TLS_SERVER_NAME = "millrace";

export const GRPC_OPTIONS: ChannelOptions = {
  "grpc.max_receive_message_length": MAX_MESSAGE_BYTES,
  "grpc.max_send_message_length": MAX_MESSAGE_BYTES,
  "grpc-node.flow_control_window": WINDOW_BYTES,
  "grpc.keepalive_time_ms": KEEPALIVE_TIME_MS,
  "grpc.keepalive_timeout_ms": KEEPALIVE_TIMEOUT_MS,
  "grpc.enable_channelz": 0,
};

let definitions: PackageDefinition | undefined;

function loadDefinitions(): PackageDefinition {
  const files = ["backup", "broker", "calls", "controller", "coordinator", "envelope"];
  return loadSync(
    files.map((name) => `millrace/internal/v1/${name}.proto`),
    { includeDirs: [releasePath("proto")], longs: Number, enums: String, defaults: true },
  );
}

export function definitionOf<Request, Response>(method: {
  service: string;
  name: string;
  types?: [Request, Response];
}): MethodDefinition<Request, Response> {
  definitions ??= loadDefinitions();
  const definition = (definitions[method.service] as ServiceDefinition | undefined)?.[method.name];
  invariant(definition, `the protos define ${method.service}.${method.name}`);
  return definition as unknown as MethodDefinition<Request, Response>;
}

function messageTypeOf(messageName: string): MessageTypeDefinition<object, object> {
  definitions ??= loadDefinitions();
  const definition = definitions[messageName] as MessageTypeDefinition<object, object> | undefined;
  invariant(definition, `the protos define ${messageName}`);
  return definition;
}

export function serializerOf(messageName: string): (message: object) => Buffer {
  return messageTypeOf(messageName).serialize;
}

export function deserialize<Message>(messageName: string, bytes: Buffer): Message {
  return messageTypeOf(messageName).deserialize(bytes) as Message;
}

/** Messages are serialized when they are sent, and not when gRPC gets to them, so that buffers can be reused. */
export const alreadySerialized = (bytes: Buffer): Buffer => bytes;

export const NO_BYTES = Buffer.alloc(0);

const CODES: Record<RpcFailure, status> = {
  refused: status.UNAVAILABLE,
  unavailable: status.UNAVAILABLE,
  deadline: status.DEADLINE_EXCEEDED,
  invalid: status.INVALID_ARGUMENT,
};

export type Status = Pick<StatusObject, "code" | "details">;

export function toStatus(error: RpcError): Status {
  return { code: CODES[error.failure], details: error.message };
}

/** The status for what a handler threw. Anything but an RpcError also stops the service. */
export function statusOf(host: Host, error: unknown): Status {
  if (error instanceof RpcError) return toStatus(error);
  host.fatal(error);
  return { code: status.INTERNAL, details: "the service is stopping" };
}

export function fromStatus(address: string, { code, details }: Status): RpcError {
  const message = `${address}: ${details || "the stream ended"}`;
  if (code === status.DEADLINE_EXCEEDED) return new RpcError("deadline", message);
  if (code === status.INVALID_ARGUMENT) return new RpcError("invalid", message);
  const neverSent = details.startsWith("No connection established") && details.includes("ECONNREFUSED");
  return new RpcError(neverSent ? "refused" : "unavailable", message);
}
