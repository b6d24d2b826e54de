export type * from "./disk/disk.ts";
export { createSystemDisk } from "./disk/system-disk.ts";
export { LogDirError, StorageError, type StorageFault } from "./errors.ts";
export { inspectPartition, inspectSegment, type PartitionFolder, type SegmentItem } from "./inspect.ts";
export type * from "./log/log.ts";
export type { LogStoreOptions } from "./store/folder-store.ts";
export type * from "./store/log-store.ts";
export { openLogStore } from "./store/open-store.ts";
