export * from "./client/open-store.ts";
export * from "./embedded/embedded-server.ts";
export * from "./embedded/embedded-store.ts";
export * from "./errors.ts";
export * from "./memory/memory-store.ts";
export * from "./recipes.ts";
export * from "./registration.ts";
export { isValidPath, MAX_REQUEST_BYTES, opBytes } from "./requests.ts";
export * from "./store.ts";
