import { readSources } from "@millrace/broker";
import { isInternalTopic, NOBODY } from "@millrace/metadata";
import {
  createLogger,
  createMetrics,
  type Host,
  loadSettings,
  nameList,
  OperatingFault,
  parseSettings,
  type Settings,
  sleep,
  systemClock,
  systemRandom,
} from "@millrace/runtime";
import { createSystemDisk } from "@millrace/storage";
import {
  decodeOpenRecovery,
  MemoryStore,
  OPEN_RECOVERY_PATH,
  openStore,
  type RecoveryOutcome,
  type RecoveryRequest,
  readStoreProblem,
  recoverStore,
  retrying,
  type Session,
} from "@millrace/zookeeper";
import { contentsText } from "./output/cluster-contents.ts";
import { timeText } from "./output/format.ts";
import { printLines, printNote } from "./output/terminal.ts";

export interface RecoverFlags {
  readonly zookeeper?: string;
  readonly dryRun?: true;
  readonly without?: readonly number[];
  readonly config?: string;
  readonly set?: readonly string[];
}

type Recovered = Extract<RecoveryOutcome, { kind: "recovered" }>;

/** Brokers that are running join within this time of one another. */
const JOIN_WAIT_MS = 3000;
const POLL_MS = 100;

function connect(settings: Settings): Promise<Session> {
  const logger = createLogger("broker", parseSettings());
  logger.level = "silent";
  const fatal = (error: unknown): never => {
    throw error;
  };
  const host: Host = { clock: systemClock, random: systemRandom, metrics: createMetrics(), logger, fatal };
  return openStore(host, settings).connect();
}

/** Connects without side effects. An ordinary session creates its chroot and tightens the ACLs of znodes. */
async function connectToRead(settings: Settings): Promise<Session> {
  const reading = { ...settings, "zookeeper.set.acl": false };
  const [, servers = "", chroot = ""] = /^([^/]*)(.*?)\/*$/.exec(settings["zookeeper.connect"]) ?? [];
  const outer = await connect({ ...reading, "zookeeper.connect": servers });
  if (chroot === "") return outer;
  const found = await outer.exists(chroot).finally(() => outer.close());
  return found === undefined ? new MemoryStore(systemClock).connect() : connect(reading);
}

/** Why services are waiting for ZooKeeper to be recovered, if any are. */
export async function findStoreProblem(settings: Settings): Promise<string | undefined> {
  const session = await connect(settings);
  return readStoreProblem(session).finally(() => session.close());
}

/** Follows the brokers that join by themselves, and gives those that are still awaited. */
async function awaitBrokers(session: Session, awaited: readonly number[]): Promise<readonly number[]> {
  for (let quietMs = 0; quietMs < JOIN_WAIT_MS; quietMs += POLL_MS) {
    const node = await retrying(() => session.get(OPEN_RECOVERY_PATH));
    if (node === undefined) return [];
    const now = decodeOpenRecovery(node.data).awaited;
    if (now.length < awaited.length) return awaitBrokers(session, now);
    await sleep(systemClock, POLL_MS);
  }
  return awaited;
}

function describe({ cluster, base, wasEmpty, adopted, dataless }: Recovered): string[] {
  const topics = cluster.topics.filter(({ name }) => !isInternalTopic(name));
  const newest =
    base.brokerId === NOBODY
      ? "what ZooKeeper holds"
      : `the copy of broker ${base.brokerId}, written ${timeText(base.writtenMs)}`;
  return [
    `Cluster ${cluster.clusterId}: ZooKeeper ${wasEmpty ? "had nothing of it" : "was outdated"}.`,
    `The newest metadata is ${newest}.`,
    `It has ${contentsText(cluster)}.`,
    ...(topics.length > 0 ? [`Topics: ${nameList(topics.map(({ name }) => name).sort())}.`] : []),
    ...(adopted.length > 0
      ? [
          `These topics are newer than it, and keep every record until you set their configs again: ${nameList(adopted)}.`,
        ]
      : []),
    ...(dataless.length > 0
      ? [
          `No broker has a log of these partitions, so they stay offline until an unclean election: ${nameList(dataless)}.`,
        ]
      : []),
  ];
}

function conclusion(awaited: readonly number[], isDryRun: boolean): string {
  const brokers = `broker ${awaited.join(", ")}`;
  if (isDryRun)
    return `This was a dry run, and nothing was changed.${awaited.length > 0 ? ` The recovery would wait for ${brokers}.` : ""}`;
  return awaited.length === 0
    ? "ZooKeeper is recovered. Services that are running resume by themselves. Start the others."
    : `The cluster resumes once ${brokers} can add to this. Start each, or run this command on its log folders. For one that is gone for good, add --without ID.`;
}

/** Gives the lines that report what was done. */
export async function recoverZooKeeper(
  settings: Settings,
  paths: readonly string[],
  { dryRun, without = [] }: Pick<RecoverFlags, "dryRun" | "without">,
): Promise<string[]> {
  const { clusterId, sources } = readSources(createSystemDisk(), paths, printNote);
  const request: RecoveryRequest = {
    clusterId,
    sources,
    without,
    mode: dryRun ? "dry-run" : "run",
    onWait: () => printNote("Waiting for another recovery step to end."),
  };
  const session = await (dryRun ? connectToRead(settings) : connect(settings));
  try {
    const outcome = await recoverStore(session, request);
    if (outcome.kind === "not-needed")
      return [`ZooKeeper holds all that these folders know of cluster ${clusterId}. Nothing was changed.`];
    const awaited = dryRun ? outcome.awaited : await awaitBrokers(session, outcome.awaited);
    return [...describe(outcome), conclusion(awaited, dryRun ?? false)];
  } finally {
    await session.close();
  }
}

export async function recover(folders: readonly string[], flags: RecoverFlags): Promise<void> {
  const address = flags.zookeeper === undefined ? [] : [`zookeeper.connect=${flags.zookeeper}`];
  const { settings } = loadSettings({
    file: flags.config,
    environment: process.env,
    flags: [...(flags.set ?? []), ...address],
  });
  if (!settings.given.has("zookeeper.connect"))
    throw new OperatingFault("Give --zookeeper HOST:PORT, with the chroot if the cluster has one.");
  if (folders.length === 0 && !settings.given.has("log.dirs"))
    throw new OperatingFault("Give the log folders of at least one broker. Add --help to see examples.");
  await printLines(
    await recoverZooKeeper(settings, folders.length > 0 ? folders : settings["log.dirs"], flags),
  );
}
