/**
 * `millrace adopt` and its `--check`. Nothing is written until all that could block it has been looked at.
 * Work on the logs blocks for longer than a ZooKeeper session lasts, so none is open meanwhile.
 */
import { join } from "node:path";
import { nameList, OperatingFault, type Settings, withId } from "@millrace/runtime";
import {
  adoptReplicas,
  convertOldMessages,
  createSystemDisk,
  type Disk,
  type FoundFolder,
  findOldMessages,
  type LogDirSurvey,
  markAdopted,
  type OldMessages,
  surveyLogDir,
} from "@millrace/storage";
import {
  adoptStore,
  clearFinishedSource,
  encodeZnodeCopy,
  readAdoptionStatus,
  readRegistered,
  type Session,
  type StoreSurvey,
  syncWithLeader,
  updateAdoption,
} from "@millrace/zookeeper";
import { printNote } from "../admin/output/terminal.ts";
import { prepareServices } from "../kafka-settings/prepare-services.ts";
import { reviewKafkaFile } from "../kafka-settings/review-file.ts";
import {
  type BrokerFolders,
  readBrokerFolders,
  refuseOtherCluster,
  withFoldersLocked,
} from "./broker-folders.ts";
import { reviewDynamicConfigs } from "./dynamic-configs.ts";
import { exclusively, type KafkaFile, loadKafkaSettings, survey, withSession } from "./kafka-file.ts";
import { BrokerReplicas } from "./replicas.ts";
import type { Report } from "./report.ts";
import { reviewCluster, reviewReplicas } from "./review.ts";

/** One broker, on whose machine the command runs. */
interface Broker {
  readonly file: KafkaFile;
  readonly settings: Settings;
  readonly disk: Disk;
  readonly folders: BrokerFolders;
  readonly report: Report;
}

interface Disks {
  readonly dirs: readonly LogDirSurvey[];
  /** By the path of a partition's folder. */
  readonly oldMessages: ReadonlyMap<string, OldMessages | undefined>;
}

interface Plan {
  readonly store: StoreSurvey;
  readonly dirs: readonly LogDirSurvey[];
  readonly replicas: BrokerReplicas;
  readonly withOldMessages: readonly FoundFolder[];
}

function needsClusterStep({ isKafkas, adoption }: Pick<StoreSurvey, "isKafkas" | "adoption">): boolean {
  return isKafkas || adoption?.phase === "adopting";
}

/** A thorough search reads the header of every batch. */
function scanDisks({ disk, folders }: Broker, isThorough: boolean): Disks {
  const dirs = folders.used.map(({ path }) => surveyLogDir(disk, path));
  const logs = dirs.flatMap((dir) => dir.folders).filter(({ tag }) => tag === undefined);
  return {
    dirs,
    oldMessages: new Map(logs.map(({ path }) => [path, findOldMessages(disk, path, { isThorough })])),
  };
}

function plan(
  { file, settings, folders, report }: Broker,
  store: StoreSurvey,
  { dirs, oldMessages }: Disks,
): Plan {
  if (store.adoption?.phase === "undoing")
    throw new OperatingFault(
      'The cluster is half way back to Kafka. Run "millrace adopt --undo" to its end first.',
    );
  if (needsClusterStep(store)) {
    if (folders.used.length === 0)
      throw new OperatingFault("log.dirs: the folders are empty. Begin with a broker that has its data.");
    if (!store.isKafkas)
      report.notes.push("The cluster is half adopted, because an earlier run was interrupted.");
    reviewCluster(report, store);
  }
  for (const finding of reviewDynamicConfigs(file, settings, store.cluster.configs, folders.brokerId))
    report.add(finding);
  const replicas = new BrokerReplicas(store.cluster, folders.brokerId, dirs);
  return { store, dirs, replicas, withOldMessages: reviewReplicas(report, replicas, oldMessages) };
}

/** It has users' credentials, so only its owner can read it. */
async function saveZnodes({ disk, folders }: Broker, { znodes, cluster }: StoreSurvey): Promise<string> {
  const folder = folders.used[0]?.path ?? "";
  const path = join(folder, `kafka-znodes-${cluster.controllerEpoch}.json`);
  const file = disk.open(`${path}.tmp`, "replace", 0o600);
  try {
    file.write(Buffer.from(encodeZnodeCopy(znodes)), 0);
    await file.sync();
  } finally {
    file.close();
  }
  disk.rename(`${path}.tmp`, path);
  await disk.syncFolder(folder);
  return path;
}

/** Undefined if the cluster was adopted already. */
async function adoptCluster(session: Session, broker: Broker, disks: Disks): Promise<Plan | undefined> {
  const { report } = broker;
  await syncWithLeader(session);
  const status = await readAdoptionStatus(session);
  if (!needsClusterStep(status)) {
    await clearFinishedSource(session, status);
    return undefined;
  }
  const planned = plan(broker, await survey(session), disks);
  const { store } = planned;
  refuseRunningKafka(store.kafkaBrokerIds);
  if (report.isBlocked) return planned;
  report.hasChanged = true;
  const saved = await saveZnodes(broker, store);
  await adoptStore(session, store);
  report.conclusion.push(
    `Cluster ${store.cluster.clusterId} is adopted. Kafka's znodes are saved in ${saved}.`,
  );
  return planned;
}

async function adoptFolders(broker: Broker, planned: Plan): Promise<void> {
  const { settings, disk, folders, report } = broker;
  const { store, dirs, replicas, withOldMessages } = planned;
  report.hasChanged = true;
  for (const dir of dirs)
    await adoptReplicas(disk, dir, (partition) => replicas.assignmentOf(partition)?.topic.id, Date.now());
  for (const { path } of withOldMessages) {
    printNote(`Converting the old messages in ${path}.`);
    await convertOldMessages(disk, path);
  }
  const adoption = await withSession(settings, false, async (session) => {
    await prepareServices(session, settings);
    return updateAdoption(session, (marker) => ({
      ...marker,
      pendingBrokerIds: marker.pendingBrokerIds.filter((id) => id !== folders.brokerId),
    }));
  });
  if (adoption === undefined && (store.isKafkas || store.adoption !== undefined))
    throw new OperatingFault('"millrace adopt --undo" has handed the cluster back meanwhile.');
  // The folders are marked last, since a broker checks them before it changes any file, and ZooKeeper only after.
  for (const { path, identity } of folders.used)
    await markAdopted(disk, path, { ...identity, clusterId: store.cluster.clusterId });
  report.conclusion.push(
    `Broker ${folders.brokerId} is adopted. Start its services from ${broker.file.file}.`,
  );
  if (adoption?.pendingBrokerIds.length)
    report.conclusion.push(`Run this command for broker ${nameList(adoption.pendingBrokerIds)} too.`);
}

function refuseRunningKafka(ids: readonly number[]): void {
  if (ids.length === 0) return;
  throw new OperatingFault(
    `Kafka is still running: broker ${nameList(ids)} is registered in ZooKeeper. Stop every broker. One that was killed stays registered for zookeeper.session.timeout.ms.`,
  );
}

async function isAdopted(session: Session, { brokerId, used }: BrokerFolders): Promise<boolean> {
  const { isKafkas, adoption } = await readAdoptionStatus(session);
  if (isKafkas || used.some(({ owner }) => owner !== "millrace")) return false;
  return (
    adoption === undefined || (adoption.phase === "adopted" && !adoption.pendingBrokerIds.includes(brokerId))
  );
}

async function check(broker: Broker): Promise<void> {
  const { settings, folders, report } = broker;
  plan(broker, await withSession(settings, true, survey), scanDisks(broker, true));
  report.conclusion.push(`Nothing blocks the move of broker ${folders.brokerId}. Nothing was changed.`);
}

async function adopt(broker: Broker): Promise<void> {
  const { settings, report } = broker;
  const disks = scanDisks(broker, false);
  const planned = await withSession(settings, report.isBlocked, async (session) => {
    const adopted = report.isBlocked
      ? undefined
      : await exclusively(session, () => adoptCluster(session, broker, disks));
    return adopted ?? plan(broker, await survey(session), disks);
  });
  if (!report.isBlocked) await adoptFolders(broker, planned);
}

export async function takeOver(file: KafkaFile, isCheck: boolean, report: Report): Promise<void> {
  for (const finding of reviewKafkaFile(file)) report.add(finding);
  const given = loadKafkaSettings(file);
  const disk = createSystemDisk();
  const folders = readBrokerFolders(disk, given);
  const settings = withId(given, folders.brokerId);
  const broker: Broker = { file, settings, disk, folders, report };
  const isDone = await withSession(settings, true, async (session) => {
    await refuseOtherCluster(session, folders);
    if (await isAdopted(session, folders)) return true;
    if (!isCheck) refuseRunningKafka((await readRegistered(session)).kafkaBrokerIds);
    return false;
  });
  if (isDone)
    report.conclusion.push(
      `Broker ${folders.brokerId} and its cluster are Millrace's already. Nothing was changed.`,
    );
  else if (isCheck) await check(broker);
  else await withFoldersLocked(disk, folders.used, () => adopt(broker));
}
