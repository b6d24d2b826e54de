import { GROUP_CONFIGS_BY_NAME } from "./group-configs.ts";
import { TOPIC_CONFIGS_BY_NAME } from "./topic-configs.ts";
import { int, long, rate, type ValueType } from "./value-types.ts";

/** The name under /config/brokers, /config/users and /config/clients that stands for everyone. */
export const DEFAULT_ENTITY = "<default>";

/** The settings that a broker passes on in `Member.defaults` when its operator gave them. */
export const MEMBER_DEFAULT_NAMES = [
  "auto.leader.rebalance.enable",
  "default.replication.factor",
  "delete.topic.enable",
  "leader.imbalance.check.interval.seconds",
  "min.insync.replicas",
  "num.partitions",
  "offsets.topic.num.partitions",
  "offsets.topic.replication.factor",
  "offsets.topic.segment.bytes",
  "transaction.state.log.min.isr",
  "transaction.state.log.num.partitions",
  "transaction.state.log.replication.factor",
  "transaction.state.log.segment.bytes",
  "unclean.leader.election.enable",
] as const;

export type MemberDefaultName = (typeof MEMBER_DEFAULT_NAMES)[number];

export interface DynamicBrokerConfig {
  readonly type: ValueType<unknown>;
  /** The controller or the coordinators apply it, so one broker cannot have a value of its own. */
  readonly isClusterWide: boolean;
}

const OTHER_DYNAMIC_CONFIGS: Readonly<Record<string, ValueType<unknown>>> = {
  "follower.replication.throttled.rate": long(0),
  "leader.replication.throttled.rate": long(0),
  "log.cleaner.backoff.ms": long(0),
  "log.cleaner.dedupe.buffer.size": int(1, 2 ** 30),
  "log.cleaner.io.max.bytes.per.second": rate,
  "producer.id.expiration.ms": int(1),
  "replica.alter.log.dirs.io.max.bytes.per.second": long(0),
};

function dynamicConfig(name: string, type: ValueType<unknown>): [string, DynamicBrokerConfig] {
  return [name, { type, isClusterWide: MEMBER_DEFAULT_NAMES.some((other) => other === name) }];
}

/** The broker configs that may change while running. Every other needs a restart. */
export const DYNAMIC_BROKER_CONFIGS: ReadonlyMap<string, DynamicBrokerConfig> = new Map([
  ...[...TOPIC_CONFIGS_BY_NAME.values()].flatMap(({ synonyms: [first], type }) =>
    first === undefined ? [] : [dynamicConfig(first.name, type)],
  ),
  ...[...GROUP_CONFIGS_BY_NAME.values()].flatMap(({ setting, isSettingDynamic, type }) =>
    setting !== undefined && isSettingDynamic ? [[setting, { type, isClusterWide: true }] as const] : [],
  ),
  ...Object.entries(OTHER_DYNAMIC_CONFIGS).map(([name, type]) => dynamicConfig(name, type)),
]);

/** Where nobody has chosen a replication factor, it is this or the number of brokers, whichever is less. */
export const MAX_DEFAULT_REPLICAS = 3;
