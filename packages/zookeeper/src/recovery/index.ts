export * from "./check-store.ts";
export type { History } from "./history.ts";
export * from "./recover.ts";
export type { HeldLog, RecoverySource } from "./source.ts";
