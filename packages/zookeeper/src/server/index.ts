export * from "./ensemble.ts";
export * from "./installation.ts";
export type { ZooKeeperServer } from "./process.ts";
