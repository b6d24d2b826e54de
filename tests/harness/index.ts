export * from "./millrace-command.ts";
export * from "./process-cluster.ts";
export * from "./service-process.ts";
export * from "./use-cluster.ts";
export { until } from "@millrace/runtime/testing";
