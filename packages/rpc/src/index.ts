export * from "./channels.ts";
export * from "./messages.ts";
export * from "./methods.ts";
export * from "./transport.ts";
