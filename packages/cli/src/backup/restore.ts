import type { Admin, Api } from "@millrace/client";
import { type Int64, ResourceType } from "@millrace/protocol";
import { type BackupPoint, planAtPoint, planTopic, readPoint, type TopicPlan } from "@millrace/remote";
import type { Session } from "../admin/connect/session.ts";
import { CommandError, flagName } from "../admin/input/usage.ts";
import { bytesText, pluralize, timeText } from "../admin/output/format.ts";
import { Progress } from "../admin/output/progress.ts";
import { printNote } from "../admin/output/terminal.ts";
import {
  type Backup,
  forEachPartition,
  metadataAt,
  newestPoint,
  type StoreFlags,
  withBackup,
} from "./open-backup.ts";
import { isUserTopic, restoreGroups, restoreQueues } from "./restore-offsets.ts";
import { restorePartition } from "./restore-partition.ts";
import { type Destination, entitiesOf, inParts, topicDescriber } from "./restored-metadata.ts";

interface Flags extends StoreFlags {
  readonly from: string;
  readonly topic?: string;
  readonly as?: string;
  readonly until?: Int64;
  readonly incomplete?: "accept" | "skip";
  readonly topicConfig?: readonly string[];
}

/** The old cluster went on giving out producer ids after its last backup. */
const PRODUCER_ID_MARGIN = 1_000_000_000;

interface Restore {
  readonly backup: Backup;
  readonly admin: Admin;
  readonly to: Destination;
  /** The newest backup when this restore first began. */
  readonly point: BackupPoint;
  /** Names the restore in the cluster. */
  readonly source: string;
  readonly isResumed: boolean;
}

async function choosePoint(backup: Backup, { incomplete }: Flags): Promise<BackupPoint> {
  const newest = await newestPoint(backup);
  if (incomplete !== "skip" || newest.completeMs === newest.takenMs) return newest;
  if (newest.completeMs === 0) throw new CommandError(`${backup.url} has no complete backup.`);
  return readPoint(backup.store, newest.completeMs);
}

function checkComplete(plans: readonly TopicPlan[], { incomplete }: Flags): void {
  const stale = plans.flatMap(({ partitions }) =>
    partitions.filter(({ source }) => source.isStale).map(({ source }) => source.name),
  );
  const point = plans[0]?.point;
  if (stale.length === 0 || point === undefined) return;
  const more = stale.length > 1 ? ` and ${pluralize(stale.length - 1, "other partition")}` : "";
  const problem = `The backup of ${timeText(point.takenMs)} has only an older copy of ${stale[0]}${more}, so transactions there may be partly visible.`;
  if (incomplete === "accept") {
    printNote(problem);
    return;
  }
  const other =
    point.completeMs > 0
      ? `, or --incomplete skip for the complete backup of ${timeText(point.completeMs)}`
      : "";
  throw new CommandError(`${problem} Add --incomplete accept to restore it${other}.`);
}

/** `what` tells this restore from others of the same backup. */
async function begin(session: Session, backup: Backup, flags: Flags, what: string): Promise<Restore> {
  const admin = await session.admin();
  const [{ url, unfinishedRestores }, { members }] = await Promise.all([
    admin.describeBackup(),
    admin.describeCluster(),
  ]);
  const prefix = `${backup.clusterId} ${what} at `;
  const earlier = unfinishedRestores.find(({ source }) => source.startsWith(prefix))?.source;
  const point =
    earlier === undefined
      ? await choosePoint(backup, flags)
      : await readPoint(backup.store, Number(earlier.slice(prefix.length)));
  if (earlier !== undefined)
    printNote("An earlier run did not finish, so this goes on from where it stopped.");
  const said = new Set<string>();
  const to = {
    brokerCount: members.filter(({ role }) => role === "broker").length,
    hasStore: url !== "",
    note(text: string): void {
      if (!said.has(text)) printNote(text);
      said.add(text);
    },
  };
  return { backup, admin, to, point, source: `${prefix}${point.takenMs}`, isResumed: earlier !== undefined };
}

/** Returns the bytes that were copied. */
async function copyRecords(
  { backup, admin, source }: Restore,
  plans: ReadonlyMap<string, TopicPlan>,
): Promise<number> {
  const partitions = [...plans].flatMap(([topic, plan]) =>
    plan.partitions.map((partition) => ({ topic, partition })),
  );
  const progress = new Progress();
  let [sizeBytes, doneCount] = [0, 0];
  await forEachPartition(partitions, async ({ topic, partition }) => {
    await restorePartition(backup.store, partition, { admin, source, topic }, (copiedBytes) => {
      sizeBytes += copiedBytes;
      progress.show(doneCount / partitions.length, `${bytesText(sizeBytes)}, now ${topic}`);
    });
    doneCount++;
  }).finally(() => progress.clear());
  return sizeBytes;
}

async function restoreCluster(session: Session, backup: Backup, flags: Flags): Promise<void> {
  const restore = await begin(session, backup, flags, "cluster");
  const { admin, to, point, source, isResumed } = restore;
  const copy = await metadataAt(backup, point);
  const plans = point.topics.filter(isUserTopic).map((topic) => planAtPoint(point, topic));
  checkComplete(plans, flags);
  const firstProducerId = point.nextProducerId + PRODUCER_ID_MARGIN;
  await admin.restoreMetadata({ source, needsEmptyCluster: !isResumed, firstProducerId });
  // The brokers' defaults come first, or else retention could delete what is restored.
  for (const entities of inParts(entitiesOf(copy.configs, to)))
    await admin.restoreMetadata({ source, entities });
  for (const topics of inParts(plans.map(topicDescriber(copy, to)), ({ partitionCount }) => partitionCount))
    await admin.restoreMetadata({ source, topics });

  const sizeBytes = await copyRecords(restore, new Map(plans.map((plan) => [plan.topic.name, plan])));
  const offsets = { store: backup.store, point, admin, source };
  const [groupCount, queueCount] = [await restoreGroups(offsets), await restoreQueues(offsets)];

  if (copy.acls.length > 0 && !(await admin.describeCaller()).authorizationEnabled)
    to.note("The ACLs are restored, but have no effect until the cluster has authorizer.class.name=acl.");
  // Those on the cluster come with the last call, since they may take away the caller's right to make another.
  const isOnCluster = ({ resourceType }: Api.RestoredAcl): boolean => resourceType === ResourceType.CLUSTER;
  for (const acls of inParts(copy.acls.filter((acl) => !isOnCluster(acl))))
    await admin.restoreMetadata({ source, acls });
  await admin.restoreMetadata({ source, acls: copy.acls.filter(isOnCluster), finishes: true });

  const { clusterId } = backup;
  const { takenMs } = point;
  const aclCount = copy.acls.length;
  const topics = plans.map(({ topic }) => topic.name);
  await session.show({ clusterId, takenMs, topics, groupCount, queueCount, aclCount, sizeBytes }, [
    `Restored cluster ${clusterId} as it was at ${timeText(takenMs)}.`,
    `It has ${pluralize(topics.length, "topic")}, ${pluralize(groupCount, "group")}, ${pluralize(queueCount, "queue")} and ${pluralize(aclCount, "ACL")}. This run copied ${bytesText(sizeBytes)}.`,
  ]);
}

function overridesOf(pairs: readonly string[]): Api.RestoredValue[] {
  return pairs.map((pair) => {
    const [, name, value] = /^([^=]+)=(.*)$/s.exec(pair) ?? [];
    if (name !== undefined && value !== undefined) return { name, value };
    throw new CommandError(
      `--topic-config takes NAME=VALUE, such as retention.ms=-1, and not ${JSON.stringify(pair)}.`,
    );
  });
}

function noteTransactions({ point, hasCut }: TopicPlan, untilMs: number, { note }: Destination): void {
  if (!hasCut)
    note(
      "No backup from before that time has the topic, so a transaction that was committing at that very moment may be partly visible.",
    );
  else if (point.takenMs < untilMs)
    note(
      `Transactions are restored as they stood at the backup of ${timeText(point.takenMs)}. Later ones are aborted.`,
    );
}

async function restoreTopic(
  session: Session,
  backup: Backup,
  name: string,
  flags: Flags,
  overrides: readonly Api.RestoredValue[],
): Promise<void> {
  const topic = flags.as ?? name;
  const untilMs = flags.until === undefined ? undefined : Number(flags.until);
  const restore = await begin(
    session,
    backup,
    flags,
    `topic ${name} as ${topic} until ${untilMs ?? "the end"}`,
  );
  const { admin, to, source } = restore;
  const plan = await planTopic(backup.store, restore.point, name, untilMs);
  checkComplete([plan], flags);
  const described = topicDescriber(await metadataAt(backup, plan.point), to)(plan);
  await admin.restoreMetadata({
    source,
    topics: [{ ...described, name: topic, configs: [...described.configs, ...overrides] }],
  });
  if (untilMs !== undefined) noteTransactions(plan, untilMs, to);
  const sizeBytes = await copyRecords(restore, new Map([[topic, plan]]));
  await admin.restoreMetadata({ source, finishes: true });
  const { takenMs } = plan.point;
  const when = untilMs === undefined ? `as it was at ${timeText(takenMs)}` : `up to ${timeText(untilMs)}`;
  await session.show({ topic, takenMs, untilMs, partitionCount: plan.partitions.length, sizeBytes }, [
    `Restored ${name} ${when}${topic === name ? "" : `, as ${topic}`}. This run copied ${bytesText(sizeBytes)}.`,
  ]);
}

export async function restore(session: Session, flags: Flags): Promise<void> {
  const { from, topic, topicConfig = [] } = flags;
  const stray = (["as", "until", "topicConfig"] as const).find((key) => flags[key] !== undefined);
  if (topic === undefined && stray !== undefined) throw new CommandError(`${flagName(stray)} needs --topic.`);
  const overrides = overridesOf(topicConfig);
  await withBackup(from, flags, (backup) =>
    topic === undefined
      ? restoreCluster(session, backup, flags)
      : restoreTopic(session, backup, topic, flags, overrides),
  );
}
