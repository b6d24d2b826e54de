export * from "./errors.ts";
export * from "./memory/memory-store.ts";
export * from "./recipes.ts";
export * from "./registration.ts";
export { isValidPath, MAX_REQUEST_BYTES, opBytes } from "./requests.ts";
export * from "./store.ts";
