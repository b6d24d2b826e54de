export { MemoryDisk, type MemoryDiskOptions } from "./memory-disk.ts";
