export { MemoryDisk, type MemoryDiskOptions } from "./memory-disk.ts";
export { readBatches } from "./read-batches.ts";
