export * from "./join.ts";
export * from "./link.ts";
export * from "./zookeeper-status.ts";
