import { optional, setting } from "./definition.ts";
import { int, long } from "./kinds.ts";

const MIB = 1024 * 1024;

export const tieringSettings = {
  "log.local.retention.bytes": setting(long(-2), -2, "The default of a topic's local.retention.bytes."),
  "log.local.retention.ms": setting(long(-2), -2, "The default of a topic's local.retention.ms."),
  "remote.log.manager.task.interval.ms": setting(
    long(1),
    30_000,
    "How often a leader uploads a tiered partition's closed segments and applies retention to its remote records.",
  ),
  "remote.log.manager.copier.thread.pool.size": setting(
    int(1),
    3,
    "How many uploads this broker runs at once. Each holds 8 MiB of memory.",
  ),
  "remote.log.manager.copy.max.bytes.per.second": optional(
    long(1),
    "The most bytes per second that this broker uploads for tiered topics.",
  ),
  "remote.log.manager.fetch.max.bytes.per.second": optional(
    long(1),
    "The most bytes per second that this broker reads from the object store for consumers.",
  ),
  "remote.log.reader.threads": setting(
    int(1),
    10,
    "How many reads from the object store this broker runs at once.",
  ),
  "remote.log.cache.bytes": setting(
    long(MIB),
    32 * MIB,
    "The memory for records that were read, or read ahead, from the object store. Their indexes take up to a quarter as much again. Each partition that is being read needs 1 MiB, and 16 MiB for full speed.",
  ),
  "remote.fetch.max.wait.ms": setting(
    int(1),
    500,
    "How long a fetch that has nothing else to return waits for the object store, if the consumer's own wait is shorter.",
  ),
  "remote.list.offsets.request.timeout.ms": setting(
    long(1),
    30_000,
    "How long a search by time may take in a partition with remote records, if the request names no timeout.",
  ),
};
