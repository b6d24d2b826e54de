export { CONTROLLER_HANDLERS } from "./apis/handlers.ts";
export * from "./start.ts";
