/** `millrace adopt --undo`: hands the cluster, and one broker's folders, back to Kafka 3.9. */
import { COPY_FILE, POSITION_FILE } from "@millrace/broker";
import { nameList, OperatingFault, systemRandom, withId } from "@millrace/runtime";
import {
  createSystemDisk,
  type Disk,
  type LogDirSurvey,
  returnLogDir,
  surveyLogDir,
} from "@millrace/storage";
import {
  adoptStore,
  brokerIdsOf,
  clearFinishedSource,
  readRegistered,
  returnStore,
  type Session,
  type StoreSurvey,
  topicPath,
  wayBackBlockers,
} from "@millrace/zookeeper";
import { partitionName } from "../admin/output/format.ts";
import { removeServiceFiles } from "../kafka-settings/prepare-services.ts";
import {
  type BrokerFolders,
  readBrokerFolders,
  refuseOtherCluster,
  withFoldersLocked,
} from "./broker-folders.ts";
import { exclusively, type KafkaFile, loadKafkaSettings, survey, withSession } from "./kafka-file.ts";
import { BrokerReplicas, pathList } from "./replicas.ts";
import type { Report } from "./report.ts";

interface Plan {
  readonly store: StoreSurvey;
  readonly dirs: readonly LogDirSurvey[];
  readonly replicas: BrokerReplicas;
}

function* folderBlockers({ dirs, replicas }: Plan): Generator<string> {
  const foreign = dirs.flatMap((dir) => dir.foreign);
  if (foreign.length > 0)
    yield `Kafka does not start beside a folder that is no partition's. Move ${nameList(foreign)} out of log.dirs.`;
  const damaged = replicas.logs.filter(({ isDamaged }) => isDamaged);
  if (damaged.length > 0)
    yield `${pathList(damaged)} is damaged, and Kafka would serve it as it is. Let Millrace repair it first: "millrace doctor" says how.`;
  const halfMoved = replicas.logs.filter(({ isHalfMoved }) => isHalfMoved);
  if (halfMoved.length > 0)
    yield `The move of ${pathList(halfMoved)} to another log folder was cut short. Start this broker once, and stop it.`;
  else yield* replicas.blockers();
}

function plan(
  store: StoreSurvey,
  dirs: readonly LogDirSurvey[],
  folders: BrokerFolders,
  report: Report,
): Plan {
  const planned = { store, dirs, replicas: new BrokerReplicas(store.cluster, folders.brokerId, dirs) };
  if (!store.isKafkas) report.blockers.push(...wayBackBlockers(store.cluster, store.enabledFeatures));
  if (folders.used.some(({ owner }) => owner === "millrace"))
    report.blockers.push(...folderBlockers(planned));
  return planned;
}

function refuseRunningServices(services: readonly string[]): void {
  if (services.length === 0) return;
  throw new OperatingFault(
    `Millrace is still running: ${nameList(services)} is registered in ZooKeeper. Stop every service. One that was killed stays registered for zookeeper.session.timeout.ms.`,
  );
}

async function returnCluster(session: Session, store: StoreSurvey, report: Report): Promise<void> {
  refuseRunningServices(store.services);
  report.hasChanged = true;
  if (store.isKafkas) return clearFinishedSource(session, store);
  const isHalfAdopted = store.adoption?.phase === "adopting";
  if (isHalfAdopted) await adoptStore(session, store);
  await returnStore(session, isHalfAdopted ? await survey(session) : store);
  report.conclusion.push(
    `Cluster ${store.cluster.clusterId} is Kafka's again. Run this command for each of broker ${nameList(brokerIdsOf(store.cluster))} before you start it.`,
  );
}

async function returnFolders(
  disk: Disk,
  folders: BrokerFolders,
  { store, dirs, replicas }: Plan,
): Promise<void> {
  const logNames = new Set(replicas.logs.map(partitionName));
  const topicIds = new Map(store.cluster.topics.map(({ name, id }) => [name, id]));
  // A survey makes up an id for a topic of Kafka's that has none.
  const lacksId = (topic: string): boolean =>
    store.znodes.get(topicPath(topic))?.includes('"topic_id"') === false;
  for (const [index, { owner, identity }] of folders.used.entries()) {
    const dir = dirs[index];
    if (owner !== "millrace" || dir === undefined) continue;
    await returnLogDir(disk, dir, {
      identity,
      isUnfinishedCopy: (folder) => folder.tag === "future" && logNames.has(partitionName(folder)),
      isStray: ({ topic, topicId }) =>
        topicId !== undefined && topicId !== topicIds.get(topic) && !lacksId(topic),
      ownFiles: [COPY_FILE, POSITION_FILE],
      random: systemRandom,
      nowMs: Date.now(),
    });
  }
}

export async function undo(file: KafkaFile, isCheck: boolean, report: Report): Promise<void> {
  const given = loadKafkaSettings(file);
  const disk = createSystemDisk();
  const folders = readBrokerFolders(disk, given);
  const { brokerId } = folders;
  const settings = withId(given, brokerId);
  // It blocks, so no session is open meanwhile.
  const scanDisks = (): LogDirSurvey[] => folders.used.map(({ path }) => surveyLogDir(disk, path));
  const preview = await withSession(settings, true, async (session) => {
    await refuseOtherCluster(session, folders);
    // Whoever has yet to stop Millrace should hear first whether that is of any use.
    return isCheck || (await readRegistered(session)).services.length > 0 ? survey(session) : undefined;
  });
  if (preview !== undefined && (isCheck || preview.services.length > 0)) {
    plan(preview, scanDisks(), folders, report);
    if (!isCheck) refuseRunningServices(preview.services);
  }
  if (isCheck) {
    report.conclusion.push(`Nothing blocks the way back for broker ${brokerId}. Nothing was changed.`);
    return;
  }
  await withFoldersLocked(disk, folders.used, async () => {
    const dirs = scanDisks();
    const planned = await withSession(settings, false, (session) =>
      exclusively(session, async () => {
        const found = plan(await survey(session), dirs, folders, report);
        if (!report.isBlocked) await returnCluster(session, found.store, report);
        return found;
      }),
    );
    if (report.isBlocked) return;
    await returnFolders(disk, folders, planned);
    await removeServiceFiles(settings);
    report.conclusion.push(`Broker ${brokerId} is ready for Kafka 3.9.`);
  });
}
