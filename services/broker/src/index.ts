export { HANDLERS } from "./apis/index.ts";
export { type BrokerHandle, type BrokerOptions, startBroker } from "./broker.ts";
export { COPY_FILE, POSITION_FILE } from "./metadata-copy/files.ts";
export { readSources } from "./metadata-copy/read-sources.ts";
export type { PartitionLeader as Leader } from "./replication/leader/partition-leader.ts";
export type { ReplicaManager as Replicas } from "./replication/replica-manager.ts";
