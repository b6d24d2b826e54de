export type * from "./disk/disk.ts";
export { LogDirError, StorageError, type StorageFault } from "./errors.ts";
export type * from "./log/log.ts";
export type * from "./store/log-store.ts";
