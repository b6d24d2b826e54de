/** Connects the broker to its object store. It imports only types from that package, which is loaded when there is one. */
import type { ClusterLink } from "@millrace/membership";
import { HAS_REMOTE_STORE_KEY, type TopicId } from "@millrace/metadata";
import type { ObjectStore, RemoteLogManager, RemoteLogOptions } from "@millrace/remote";
import { ControllerService, RpcError } from "@millrace/rpc";
import { type Host, OperatingFault, type Settings } from "@millrace/runtime";
import type { Backups } from "./backup/backups.ts";
import type { DriverOptions } from "./backup/driver.ts";
import { MetadataBarrier } from "./cluster/metadata-barrier.ts";
import type { ReplicaManager } from "./replication/replica-manager.ts";

const TIMEOUT_MS = 5000;

export interface RemoteStorage {
  readonly store: ObjectStore;
  startTiering(options: RemoteLogOptions): RemoteLogManager;
  /** Its code is loaded with the store, and only where backups are on. */
  readonly startBackups?: ((options: DriverOptions, replicas: ReplicaManager) => Backups) | undefined;
}

interface TieringParts {
  readonly host: Host;
  readonly link: ClusterLink;
  readonly replicas: ReplicaManager;
  settings(): Settings;
}

/** Returns the way to stop it. */
export function startTiering(
  remote: RemoteStorage,
  { host, link, replicas, settings }: TieringParts,
): () => void {
  const brokerId = settings()["broker.id"];
  const barrier = new MetadataBarrier(link, brokerId);
  const manager = remote.startTiering({
    host,
    store: remote.store,
    settings,
    cluster: {
      catchUp: () => barrier.catchUp(),
      hasTopic: (id) => link.image.topicById(id) !== undefined,
      findDeleted: (ids) => findDeleted(link, ids),
      removesDeletedTopics: () =>
        [...link.image.members("broker").values()].every(
          ({ id, defaults }) => id >= brokerId || !(HAS_REMOTE_STORE_KEY in defaults),
        ),
    },
  });
  replicas.useRemoteLogs(manager);
  const detach = link.onDelta(({ deletedTopicIds }) => {
    if (deletedTopicIds.length > 0) manager.onTopicsDeleted();
  });
  return () => {
    detach();
    manager.close();
  };
}

async function findDeleted(link: ClusterLink, topicIds: readonly TopicId[]): Promise<readonly TopicId[]> {
  try {
    return (await link.callController(ControllerService.findDeletedTopics, { topicIds }, TIMEOUT_MS))
      .topicIds;
  } catch (error) {
    if (error instanceof RpcError) return [];
    throw error;
  }
}

export function checkBackupSettings(settings: Settings): void {
  if (settings["remote.backup.interval.ms"] > 0 && settings["remote.storage.url"] === undefined)
    throw new OperatingFault(
      "remote.backup.interval.ms: a backup needs a store. Set remote.storage.url too.",
    );
}

export function startBackupsIfOn(
  options: Omit<DriverOptions, "store">,
  remote: RemoteStorage | undefined,
  replicas: ReplicaManager,
): Backups | undefined {
  if (remote === undefined || options.settings["remote.backup.interval.ms"] === 0) return undefined;
  return remote.startBackups?.({ ...options, store: remote.store }, replicas);
}
