import { backupMetrics } from "./backup.ts";
import { brokerMetrics } from "./broker.ts";
import { controllerMetrics } from "./controller.ts";
import { coordinatorMetrics } from "./coordinator.ts";
import { gatewayMetrics } from "./gateway.ts";
import { logMetrics } from "./log.ts";
import { remoteStoreMetrics } from "./remote-store.ts";
import { replicationMetrics } from "./replication.ts";
import { shareGroupMetrics } from "./share-groups.ts";
import { tieringMetrics } from "./tiering.ts";
import { zookeeperMetrics } from "./zookeeper.ts";

/** The sections of the reference page, by title. */
export const METRIC_SECTIONS = {
  ZooKeeper: zookeeperMetrics,
  Broker: brokerMetrics,
  Logs: logMetrics,
  Replication: replicationMetrics,
  "The object store": remoteStoreMetrics,
  "Tiered storage": tieringMetrics,
  Backup: backupMetrics,
  Controller: controllerMetrics,
  "Groups and transactions": coordinatorMetrics,
  "Share groups": shareGroupMetrics,
  Gateway: gatewayMetrics,
};

export const METRICS = {
  ...zookeeperMetrics,
  ...controllerMetrics,
  ...coordinatorMetrics,
  ...brokerMetrics,
  ...shareGroupMetrics,
  ...replicationMetrics,
  ...logMetrics,
  ...remoteStoreMetrics,
  ...tieringMetrics,
  ...backupMetrics,
  ...gatewayMetrics,
};
