import { optional, setting } from "../definition.ts";
import { bool, int, long } from "../kinds.ts";

export const replicationSettings = {
  "replica.lag.time.max.ms": setting(
    long(1),
    30_000,
    "How long a follower may trail before it leaves the ISR.",
  ),
  "replica.fetch.max.bytes": setting(
    int(1),
    1024 * 1024,
    "The most that a leader sends of one partition in one message. A larger batch still goes whole.",
  ),
  "leader.replication.throttled.rate": optional(
    long(0),
    "Bytes a second that this broker sends to out-of-sync followers of throttled replicas.",
  ),
  "follower.replication.throttled.rate": optional(
    long(0),
    "Bytes a second that this broker fetches for its throttled replicas while they are out of sync.",
  ),
  "controlled.shutdown.enable": setting(
    bool,
    true,
    "Whether a stopping broker hands over its leaderships first.",
  ),
};
