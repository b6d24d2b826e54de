export { HANDLERS } from "./apis/index.ts";
export { type BrokerHandle, type BrokerOptions, startBroker } from "./broker.ts";
export { readSources } from "./metadata-copy/read-sources.ts";
export type { Leader, Replicas } from "./replication/index.ts";
