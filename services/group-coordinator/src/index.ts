export { coordinatorApis } from "./apis/handlers.ts";
export * from "./start.ts";
