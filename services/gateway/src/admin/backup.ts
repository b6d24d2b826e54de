import { PartitionMap, restoreSourceOf } from "@millrace/metadata";
import { ErrorCode } from "@millrace/protocol";
import { BackupService } from "@millrace/rpc";
import { callBroker } from "../kafka/call-broker.ts";
import type { KafkaClient } from "../kafka/client.ts";
import { leaderOf } from "../kafka/leaders.ts";
import { failureOf, GatewayError, succeeded } from "../messages/errors.ts";
import type { ResponseOf, TopicPartition } from "../messages/types.ts";
import type { Handler } from "./handler.ts";
import { requireClusterAcl } from "./permissions.ts";

const TIMEOUT_MS = 3000;
/** A backup's age reaches the interval plus the time that the next one takes. */
const LATE_INTERVALS = 2;
const LATE_MARGIN_MS = 60_000;

/** Undefined for a broker that does not answer. */
async function unlessFailed<Reply>(reply: Promise<Reply>): Promise<Reply | undefined> {
  try {
    return await reply;
  } catch (error) {
    failureOf(error);
    return undefined;
  }
}

export async function backupOf(client: KafkaClient): Promise<ResponseOf<"DescribeBackup">> {
  const { image, origin } = client;
  const ids = image.hasFeature("millrace.version") ? client.brokers.liveIds.toSorted((a, b) => a - b) : [];
  const replies = await Promise.all(
    ids.map((id) =>
      unlessFailed(callBroker(client, id, BackupService.describeBackup, { caller: origin }, TIMEOUT_MS)),
    ),
  );
  const answered = replies.flatMap((reply) => (reply === undefined ? [] : succeeded(reply, "The cluster")));
  if (ids.length > 0 && answered.length === 0) throw new GatewayError("UNAVAILABLE", "No broker answered.");
  const {
    url = "",
    intervalMs = 0,
    retentionMs = 0,
  } = answered.find((each) => each.intervalMs > 0) ?? answered[0] ?? {};
  const status = answered.find((each) => each.status !== null)?.status;
  const without = ids.filter((_, at) => intervalMs > 0 && replies[at]?.intervalMs === 0);
  const problem =
    without.length > 0
      ? `Broker ${without.join(", ")} has no remote.backup.interval.ms. Give every broker the same.`
      : (status?.problem ??
        (intervalMs > 0 ? `Broker ${ids[0]} takes the backups, and has not said how they go.` : ""));
  const ageMs = status?.ageMs ?? 0;
  return {
    url,
    intervalMs,
    retentionMs,
    takenMs: status?.takenMs || undefined,
    ageMs,
    late: without.length > 0 || (intervalMs > 0 && ageMs > LATE_INTERVALS * intervalMs + LATE_MARGIN_MS),
    problem,
    deletedTopics: [...(status?.deletedTopics ?? [])],
    unfinishedRestores: [...image.topics.keys()].flatMap((topic) => {
      const source = restoreSourceOf(image, topic);
      return source === undefined ? [] : { topic, source };
    }),
  };
}

export const describeBackup: Handler<"DescribeBackup"> = async (client) => {
  await requireClusterAcl(client, "OPERATION_DESCRIBE");
  return backupOf(client);
};

/** The sizes in tiered storage of those partitions that are tiered, if their leaders answer and the caller may ask. */
export async function remoteSizes(
  client: KafkaClient,
  partitions: readonly TopicPartition[],
): Promise<PartitionMap<number>> {
  const isTiered = ({ topic }: TopicPartition): boolean =>
    client.image.config("topics", topic)["remote.storage.enable"]?.toLowerCase() === "true";
  const leaders = new Set(partitions.filter(isTiered).map((at) => leaderOf(client, at)));
  const request = { caller: client.origin };
  const replies = await Promise.all(
    [...leaders].map((id) =>
      unlessFailed(callBroker(client, id, BackupService.describeRemoteLogs, request, TIMEOUT_MS)),
    ),
  );
  const sizes = new PartitionMap<number>();
  for (const reply of replies)
    if (reply?.errorCode === ErrorCode.NONE)
      for (const each of reply.partitions) sizes.set(each, each.sizeBytes);
  return sizes;
}
