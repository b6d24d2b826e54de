export { coordinatorApis } from "./apis/table.ts";
export * from "./start.ts";
