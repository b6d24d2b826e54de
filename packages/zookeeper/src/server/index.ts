export * from "./ensemble.ts";
export * from "./installation.ts";
export { claimPorts } from "./ports.ts";
export type { ZooKeeperServer } from "./process.ts";
