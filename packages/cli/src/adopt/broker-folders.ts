/** Whose a broker's log folders are. */
import { statSync } from "node:fs";
import { join, resolve } from "node:path";
import { hasGivenId, type LogDirOwner, OperatingFault, type Settings } from "@millrace/runtime";
import { type Disk, type MetaProperties, readIdentity, readOwner, surveyLogDir } from "@millrace/storage";
import { CLUSTER_ID_PATH, decodeClusterId, type Session } from "@millrace/zookeeper";

export interface LogFolder {
  readonly path: string;
  readonly owner: LogDirOwner;
  readonly identity: MetaProperties;
}

export interface BrokerFolders {
  readonly brokerId: number;
  /** Those of log.dirs that have been used. The rest are empty. */
  readonly used: readonly LogFolder[];
}

function refuse(path: string, problem: string): never {
  throw new OperatingFault(`log.dirs: ${path} ${problem}`);
}

function readFolder(disk: Disk, path: string): LogFolder | undefined {
  if (disk.stat(path)?.isFolder !== true)
    refuse(
      path,
      "is not a folder. Mount its disk, or run this on the broker's machine, from Kafka's working folder.",
    );
  const owner = readOwner(disk, path);
  if (owner === "kraft" || disk.stat(join(path, "__cluster_metadata-0")) !== undefined) {
    refuse(
      path,
      "belongs to a Kafka that runs on KRaft, or has begun to migrate to it, so its metadata is not in ZooKeeper. Copy the data with MirrorMaker instead. If the migration was reverted, remove __cluster_metadata-0.",
    );
  }
  const identity = readIdentity(disk, path);
  if (owner !== undefined && identity !== undefined) return { path, owner, identity };
  if (surveyLogDir(disk, path).folders.length > 0)
    refuse(path, "has partitions and no meta.properties, so nothing shows whose it is. Restore that file.");
  return undefined;
}

/** Throws unless they are one broker's, and that of a Kafka on ZooKeeper or of Millrace. */
export function readBrokerFolders(disk: Disk, settings: Settings): BrokerFolders {
  const paths = new Set(settings["log.dirs"].map((path) => resolve(path)));
  const used = [...paths].flatMap((path) => readFolder(disk, path) ?? []);
  const brokerId = hasGivenId(settings) ? settings["broker.id"] : used[0]?.identity.brokerId;
  if (brokerId === undefined)
    throw new OperatingFault(
      "log.dirs: no broker has used these folders. Mount the disks, or correct the setting.",
    );
  for (const { path, identity } of used) {
    if (identity.brokerId !== brokerId)
      refuse(
        path,
        `belongs to broker ${identity.brokerId}, and this is broker ${brokerId}. Check broker.id and log.dirs.`,
      );
  }
  return { brokerId, used };
}

export async function refuseOtherCluster(session: Session, { used }: BrokerFolders): Promise<void> {
  const node = await session.get(CLUSTER_ID_PATH);
  if (node === undefined)
    throw new OperatingFault(
      "zookeeper.connect: no cluster has run there. Check the address and its chroot.",
    );
  const clusterId = decodeClusterId(node.data);
  for (const { path, identity } of used) {
    if ((identity.clusterId ?? clusterId) === clusterId) continue;
    refuse(
      path,
      `belongs to another cluster, ${identity.clusterId}, and ZooKeeper holds ${clusterId}. Check zookeeper.connect and log.dirs.`,
    );
  }
}

/** Keeps brokers of both systems off the folders while `work` runs. */
export async function withFoldersLocked(
  disk: Disk,
  folders: readonly LogFolder[],
  work: () => Promise<void>,
): Promise<void> {
  for (const { path } of folders) {
    const { uid } = statSync(join(path, "meta.properties"));
    if (uid !== (process.getuid?.() ?? uid))
      refuse(
        path,
        `belongs to user ${uid}, who might not be able to use the files that this writes. Run it as that user.`,
      );
  }
  const locks: { release(): void }[] = [];
  try {
    for (const { path } of folders)
      locks.push(
        disk.lock(join(path, ".lock")) ?? refuse(path, "is in use by a broker. Stop that broker first."),
      );
    await work();
  } finally {
    for (const lock of locks) lock.release();
  }
}
