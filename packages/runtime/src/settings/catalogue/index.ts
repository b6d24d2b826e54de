import { allServicesSettings } from "./all-services.ts";
import { backupSettings } from "./backup.ts";
import { brokerSettings } from "./broker.ts";
import { controllerSettings } from "./controller.ts";
import { coordinatorSettings } from "./coordinator.ts";
import { gatewaySettings } from "./gateway.ts";
import { groupConfigSettings } from "./group-configs.ts";
import { logSettings } from "./log.ts";
import { remoteStoreSettings } from "./remote-store.ts";
import { replicationSettings } from "./replication.ts";
import { schemaSettings } from "./schemas.ts";
import { securitySettings } from "./security.ts";
import { shareGroupSettings } from "./share-groups.ts";
import { tieringSettings } from "./tiering.ts";
import { zookeeperSettings } from "./zookeeper.ts";

/** The sections of the reference page, by title. */
export const SETTING_SECTIONS = {
  "Every service": allServicesSettings,
  ZooKeeper: zookeeperSettings,
  Broker: brokerSettings,
  Logs: logSettings,
  Replication: replicationSettings,
  "The object store": remoteStoreSettings,
  "Tiered storage": tieringSettings,
  Backup: backupSettings,
  Controller: controllerSettings,
  "Groups and transactions": coordinatorSettings,
  "Defaults and bounds of group configs": groupConfigSettings,
  "Share groups": shareGroupSettings,
  Gateway: gatewaySettings,
  "Schema registry": schemaSettings,
  Security: securitySettings,
};

export const SETTINGS = {
  ...allServicesSettings,
  ...zookeeperSettings,
  ...controllerSettings,
  ...coordinatorSettings,
  ...groupConfigSettings,
  ...shareGroupSettings,
  ...brokerSettings,
  ...replicationSettings,
  ...logSettings,
  ...remoteStoreSettings,
  ...tieringSettings,
  ...backupSettings,
  ...gatewaySettings,
  ...schemaSettings,
  ...securitySettings,
};
