export { imageKey } from "./keys.ts";
export * from "./partition-backup.ts";
export * from "./point.ts";
export * from "./read-partition.ts";
export * from "./restore-plan.ts";
export * from "./restored-batches.ts";
export * from "./sweep.ts";
