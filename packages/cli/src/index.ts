export { type ChildRunner, childRunners } from "./cluster/child-runner.ts";
export { settingTexts } from "./cluster/layout.ts";
export { LocalCluster } from "./cluster/local-cluster.ts";
export { startZooKeeperOnFreePorts } from "./cluster/local-zookeeper.ts";
export { logTail } from "./cluster/log-file.ts";
export { SEMI_SPACE_MIB } from "./cluster/memory-settings.ts";
export type { Node } from "./cluster/node.ts";
export type { ClusterView } from "./cluster/runner.ts";
export type { ClusterFile, ProcessEntry } from "./dev/cluster-file.ts";
