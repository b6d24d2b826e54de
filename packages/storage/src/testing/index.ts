export { LogFixture } from "./log-fixture.ts";
export { MemoryDisk } from "./memory-disk.ts";
export { readBatches } from "./read-batches.ts";
