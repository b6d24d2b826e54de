import { PartitionMap, type PartitionState } from "@millrace/metadata";
import type { BrokerLogDirs, Problem, TopicPartition } from "../../../messages/types.ts";
import { logDirsOf } from "../../log-dirs.ts";
import { isOffline } from "../../partition-health.ts";
import { type CheckInput, CRITICAL, problemWith, WARNING } from "./check.ts";

const LOW_DISK = 0.15;
const NEARLY_FULL_DISK = 0.05;
const ADVICE = "Grow the disk, lower retention.ms or retention.bytes, or move replicas to other brokers.";

/** A broker reports no usable bytes for as long as it treats a folder as full. */
const isFull = ({ failure, totalBytes, usableBytes }: BrokerLogDirs["dirs"][number]): boolean =>
  !failure && totalBytes > 0 && usableBytes === 0;

function fullReplicaLookup(
  brokers: readonly BrokerLogDirs[],
): (at: TopicPartition, brokerId: number) => boolean {
  const lookups = new Map<number, (at: TopicPartition) => boolean>();
  for (const { brokerId, dirs } of brokers.filter(({ dirs }) => dirs.some(isFull))) {
    const inFullDir = new PartitionMap<boolean>();
    for (const dir of dirs) for (const replica of dir.replicas) inFullDir.set(replica, isFull(dir));
    // A replica that is not listed found no room to be created in.
    const hasNoRoom = dirs.every((dir) => dir.failure || isFull(dir));
    lookups.set(brokerId, (at) => inFullDir.get(at) ?? hasNoRoom);
  }
  return (at, brokerId) => lookups.get(brokerId)?.(at) ?? false;
}

function isBlocked(state: PartitionState, full: readonly number[]): boolean {
  if (full.length === 0 || isOffline(state)) return false;
  return full.includes(state.leader) || state.isr.filter((id) => !full.includes(id)).length < state.minIsr;
}

function blockedPartitions(topics: CheckInput["topics"], brokers: readonly BrokerLogDirs[]): string[] {
  const isInFullDir = fullReplicaLookup(brokers);
  return topics.flatMap(({ name, partitions }) =>
    partitions.flatMap((state) => {
      const full = state.replicas.filter((id) => isInFullDir({ topic: name, partition: state.index }, id));
      const where = `${full.length === 1 ? "broker" : "brokers"} ${full.join(", ")}`;
      return isBlocked(state, full) ? `${name}-${state.index} (full on ${where})` : [];
    }),
  );
}

export async function checkDisks({ client, topics }: CheckInput): Promise<Problem[]> {
  const brokers = await logDirsOf(client);
  const dirs = brokers.flatMap(({ brokerId, dirs }) =>
    dirs.map((dir) => ({
      ...dir,
      name: `broker ${brokerId}: ${dir.path}`,
      free: dir.usableBytes / dir.totalBytes,
    })),
  );
  const freeBetween = (from: number, to: number): string[] =>
    dirs
      .filter(({ failure, totalBytes, free }) => !failure && totalBytes > 0 && free > from && free <= to)
      .map(({ name, free }) => `${name} has ${Math.floor(free * 100) || "under 1"}% free`);
  const full = dirs.filter(isFull).map(({ name }) => name);
  return [
    ...problemWith(
      CRITICAL,
      dirs.filter(({ failure }) => failure).map(({ name }) => name),
      "log folder",
      "failed.",
      "Mend or replace the disk, and restart the broker.",
    ),
    ...problemWith(
      CRITICAL,
      full,
      "log folder",
      full.length === 1 ? "is full." : "are full.",
      `${ADVICE} Replicas leave their ISRs where enough others remain, and return by themselves when there is room.`,
    ),
    ...problemWith(
      CRITICAL,
      blockedPartitions(topics, brokers),
      "partition",
      "cannot take writes, as a full disk leaves too few replicas with room.",
      "Make room on those brokers, or start the replicas that are down.",
    ),
    ...problemWith(CRITICAL, freeBetween(0, NEARLY_FULL_DISK), "log folder", "will soon be full.", ADVICE),
    ...problemWith(
      WARNING,
      freeBetween(NEARLY_FULL_DISK, LOW_DISK),
      "log folder",
      "ran low on space.",
      ADVICE,
    ),
    ...problemWith(
      WARNING,
      brokers.filter(({ failure }) => failure).map(({ brokerId }) => `broker ${brokerId}`),
      "live broker",
      "did not answer the gateway.",
      "Check each one's log and its rpc.advertised.host.",
    ),
  ];
}
