import { describeMissingData, isDataMissing, isInternalTopic, type PartitionState } from "@millrace/metadata";
import type { Problem } from "../../../messages/types.ts";
import { isOffline, isUnderMinIsr, isUnderReplicated } from "../../partition-health.ts";
import { type CheckInput, CRITICAL, NOTICE, problemWith, WARNING } from "./check.ts";

export function checkPartitions({ client, topics }: CheckInput): Problem[] {
  const where = (test: (state: PartitionState) => boolean, among = topics): string[] =>
    among.flatMap((topic) => topic.partitions.filter(test).map(({ index }) => `${topic.name}-${index}`));
  const canReplicate = client.image.members("broker").size > 1;
  const own = topics.filter(({ name }) => !isInternalTopic(name));
  const missing = topics.flatMap(({ name, partitions }) =>
    partitions.filter(isDataMissing).map((state) => `${name}-${state.index} (${describeMissingData(state)})`),
  );
  return [
    ...problemWith(
      CRITICAL,
      missing,
      "partition",
      "with missing data cannot be read or written, and will not elect a leader.",
      "Stop the broker, put the right data back or correct log.dirs, and start it. If the data is gone for good, " +
        "millrace cluster elect --election-type unclean goes on with the most complete log that is left.",
    ),
    ...problemWith(
      CRITICAL,
      where((state) => isOffline(state) && !isDataMissing(state)),
      "partition",
      "with no leader cannot be read or written.",
      "Start the brokers that hold them. An unclean election is the last resort, and can lose records.",
    ),
    ...problemWith(
      CRITICAL,
      where(isUnderMinIsr),
      "partition",
      "with too few in-sync replicas cannot take writes with acks=all.",
      "Start the missing brokers, or lower min.insync.replicas.",
    ),
    ...problemWith(
      WARNING,
      where((state) => isUnderReplicated(state) && !isUnderMinIsr(state)),
      "partition",
      "cannot count on every replica, since some are out of sync.",
      "Start the missing brokers. If all are live, look at the disk and network of the one that lags.",
    ),
    ...problemWith(
      NOTICE,
      where(({ replicas }) => canReplicate && replicas.length === 1, own),
      "partition",
      "would be lost with one disk, having a single replica.",
      "Reassign each to more brokers.",
    ),
  ];
}
