export { COORDINATOR_HANDLERS } from "./apis/handlers.ts";
export * from "./start.ts";
