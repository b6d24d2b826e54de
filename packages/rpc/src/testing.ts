export { MemoryNetwork, type MemoryTransport } from "./memory/network.ts";
