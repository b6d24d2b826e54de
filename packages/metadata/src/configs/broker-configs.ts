/** The name under /config/brokers, /config/users and /config/clients that stands for everyone. */
export const DEFAULT_ENTITY = "<default>";

/** The settings that a broker passes on in `Member.defaults` when its operator gave them. */
export const MEMBER_DEFAULT_NAMES = [
  "auto.leader.rebalance.enable",
  "controller.quota.window.num",
  "controller.quota.window.size.seconds",
  "default.replication.factor",
  "delegation.token.expiry.check.interval.ms",
  "delegation.token.expiry.time.ms",
  "delegation.token.max.lifetime.ms",
  "delegation.token.max.per.user",
  "delete.topic.enable",
  "leader.imbalance.check.interval.seconds",
  "min.insync.replicas",
  "num.partitions",
  "offsets.topic.num.partitions",
  "offsets.topic.replication.factor",
  "offsets.topic.segment.bytes",
  "share.coordinator.state.topic.min.isr",
  "share.coordinator.state.topic.num.partitions",
  "share.coordinator.state.topic.replication.factor",
  "share.coordinator.state.topic.segment.bytes",
  "transaction.state.log.min.isr",
  "transaction.state.log.num.partitions",
  "transaction.state.log.replication.factor",
  "transaction.state.log.segment.bytes",
  "unclean.leader.election.enable",
] as const;

export type MemberDefaultName = (typeof MEMBER_DEFAULT_NAMES)[number];

/** Where nobody has chosen a replication factor, it is this or the number of brokers, whichever is less. */
export const MAX_DEFAULT_REPLICAS = 3;
