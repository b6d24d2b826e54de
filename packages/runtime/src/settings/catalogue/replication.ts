import { optional, setting } from "./definition.ts";
import { bool, int, long, text } from "./kinds.ts";

export const RACK_AWARE_REPLICA_SELECTOR = "org.apache.kafka.common.replica.RackAwareReplicaSelector";

export const replicationSettings = {
  "replica.lag.time.max.ms": setting(
    long(1),
    30_000,
    "How long a follower may lag behind its leader before it leaves the ISR.",
  ),
  "replica.fetch.max.bytes": setting(
    int(1),
    1024 * 1024,
    "The most bytes of one partition that a leader sends to a follower in one message. A larger batch is still sent whole.",
  ),
  "replica.selector.class": optional(
    text,
    `Set it to ${RACK_AWARE_REPLICA_SELECTOR} on every broker, and a consumer with client.rack reads from an in-sync replica in that rack. Otherwise consumers read from leaders.`,
  ),
  "leader.replication.throttled.rate": optional(
    long(0),
    "The most bytes per second that this broker sends to out-of-sync followers of throttled replicas.",
  ),
  "follower.replication.throttled.rate": optional(
    long(0),
    "The most bytes per second that this broker fetches for its throttled replicas while they are out of sync.",
  ),
  "broker.heartbeat.interval.ms": setting(
    int(1),
    250,
    "How often a broker sends a heartbeat to the controller.",
  ),
  "broker.session.timeout.ms": setting(
    int(1),
    1750,
    "How long the controller may go without this broker's heartbeats before it moves the broker's leaderships. It is set on the broker, and counts as at least four heartbeat intervals.",
  ),
  "replica.alter.log.dirs.io.max.bytes.per.second": optional(
    long(0),
    "The most bytes per second that this broker copies between its log folders, for all moves of replicas together.",
  ),
  "controlled.shutdown.enable": setting(
    bool,
    true,
    "Whether a stopping broker hands over its leaderships first.",
  ),
};
