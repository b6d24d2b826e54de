import type { Session } from "../admin/connect/session.ts";
import { pluralize, table, timeText } from "../admin/output/format.ts";
import { newestPoint, type StoreFlags, withBackup } from "./open-backup.ts";

interface Flags extends StoreFlags {
  readonly from?: string;
}

const UNITS = [
  [86_400_000, "day"],
  [3_600_000, "hour"],
  [60_000, "minute"],
] as const;

function durationText(ms: number): string {
  const [unitMs, noun] = UNITS.find(([each]) => ms >= 2 * each) ?? [1000, "second"];
  return pluralize(Math.round((10 * ms) / unitMs) / 10, noun);
}

const newestLine = (takenMs: number, ageMs: number): string =>
  `The newest backup is ${durationText(ageMs)} old. It was taken at ${timeText(takenMs)}.`;

function deletedLines(
  topics: readonly { name: string; lastTakenMs: number; keptUntilMs?: number }[],
): string[] {
  if (topics.length === 0) return [];
  const rows = topics.map(({ name, lastTakenMs, keptUntilMs }) => [
    name,
    timeText(lastTakenMs),
    keptUntilMs && timeText(keptUntilMs),
  ]);
  return ["", ...table(["DELETED TOPIC", "LAST BACKUP", "KEPT UNTIL"], rows)];
}

async function showStore(session: Session, url: string, flags: Flags): Promise<void> {
  const [clusterId, { takenMs, completeMs, topics, deleted }] = await withBackup(
    url,
    flags,
    async (backup) => [backup.clusterId, await newestPoint(backup)] as const,
  );
  const ageMs = Math.max(Date.now() - takenMs, 0);
  const deletedTopics = deleted.map(({ name, lastTakenMs }) => ({ name, lastTakenMs }));
  await session.show(
    { url, clusterId, takenMs, completeMs, ageMs, topics: topics.map(({ name }) => name), deletedTopics },
    [
      `${url} has the backups of cluster ${clusterId}.`,
      newestLine(takenMs, ageMs),
      ...(completeMs === takenMs
        ? []
        : [
            `It is incomplete. ${completeMs > 0 ? `The last complete one was taken at ${timeText(completeMs)}.` : "None is complete."}`,
          ]),
      ...deletedLines(deletedTopics),
    ],
  );
}

/** It exits with status 1 unless the cluster has a backup that is not late. */
export async function status(session: Session, flags: Flags): Promise<void> {
  if (flags.from !== undefined) return showStore(session, flags.from, flags);
  const described = await (await session.admin()).describeBackup();
  const { url, intervalMs, retentionMs, takenMs, ageMs, late, problem, deletedTopics, unfinishedRestores } =
    described;
  if (takenMs === undefined || late) process.exitCode = 1;
  const state = [
    `A backup goes to ${url} every ${durationText(intervalMs)}, and is kept for ${durationText(retentionMs)}.`,
    takenMs === undefined ? "No backup is known yet." : newestLine(takenMs, ageMs),
    ...(late ? ["The backup is late."] : []),
    ...(problem === "" ? [] : [`The last try failed. ${problem}`]),
  ];
  await session.show(described, [
    ...(intervalMs > 0
      ? state
      : ["Backups are off. Give the brokers remote.storage.url and remote.backup.interval.ms."]),
    ...unfinishedRestores.map(({ topic }) => `The restore of ${topic} has not finished.`),
    ...deletedLines(deletedTopics),
  ]);
}
