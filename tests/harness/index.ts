export { until } from "@millrace/runtime/testing";
export * from "./loop-disk.ts";
export * from "./millrace-command.ts";
export * from "./process-cluster.ts";
export * from "./service-process.ts";
export * from "./use-cluster.ts";
export * from "./wire-client.ts";
export * from "./wire-requests.ts";
