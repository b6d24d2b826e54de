export * from "./channels.ts";
export * from "./conditional-envelope.ts";
export * from "./envelope.ts";
export * from "./envelope-stream.ts";
export * from "./grpc/transport.ts";
export * from "./messages.ts";
export * from "./methods.ts";
export * from "./transport.ts";
