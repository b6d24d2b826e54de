import {
  findSetting,
  isSettingName,
  LISTENER_PREFIX,
  listenerSuffixes,
} from "@millrace/runtime/setting-names";
import { DEFAULT_ENTITY, MEMBER_DEFAULT_NAMES } from "./broker-configs.ts";
import { GROUP_CONFIGS_BY_NAME } from "./group-configs.ts";
import { TOPIC_CONFIGS_BY_NAME } from "./topic-configs.ts";
import { anyList, anyText, boolean, int, long, rate, ratio, type ValueType } from "./value-types.ts";

/**
 * Where a value takes effect.
 * - `anywhere`: on one broker, or as the default for all.
 * - `cluster`: only as the default, and one broker's own would mislead about what is safe, so it is refused.
 * - `default`: only as the default, since another service applies it.
 * - `nowhere`: Kafka can change it while running and Millrace cannot, so it is only stored.
 */
export type ConfigEffect = "anywhere" | "cluster" | "default" | "nowhere";

export interface DynamicBrokerConfig {
  readonly type: ValueType<unknown>;
  readonly effect: ConfigEffect;
}

function typeOfSetting(name: string): ValueType<unknown> {
  const kind = findSetting(name)?.definition.kind;
  if (kind === undefined) throw new Error(`${name} is not a setting`);
  return { name: kind.type, allowed: kind.allowed, parse: (text) => kind.parse(text.trim()) };
}

const CONNECTION_RATE = "max.connection.creation.rate";
const LOG_LEVEL = typeOfSetting("log.level");

const APPLIED_BY_BROKERS: Readonly<Record<string, ValueType<unknown>>> = {
  "follower.replication.throttled.rate": long(0),
  "leader.replication.throttled.rate": long(0),
  "log.cleaner.backoff.ms": long(0),
  "log.cleaner.dedupe.buffer.size": int(1, 2 ** 30),
  "log.cleaner.io.max.bytes.per.second": rate,
  "log.level": LOG_LEVEL,
  [CONNECTION_RATE]: int(0),
  "max.connections": int(0),
  "max.connections.per.ip": int(0),
  "max.connections.per.ip.overrides": typeOfSetting("max.connections.per.ip.overrides"),
  "producer.id.expiration.ms": int(1),
  "remote.fetch.max.wait.ms": int(1),
  "remote.list.offsets.request.timeout.ms": long(1),
  "remote.log.manager.copier.thread.pool.size": int(1),
  "remote.log.manager.copy.max.bytes.per.second": long(1),
  "remote.log.manager.fetch.max.bytes.per.second": long(1),
  "remote.log.reader.threads": int(1),
  "replica.alter.log.dirs.io.max.bytes.per.second": long(0),
};

/** The log levels of the other services. They are no settings: each service starts with its own log.level. */
export const SERVICE_LOG_LEVELS: readonly string[] = [
  "controller.log.level",
  "coordinator.log.level",
  "gateway.log.level",
];

/** From Kafka 3.9 and 4.4. An entry in one of the tables above takes the place of one here. */
const STORED_ONLY: Readonly<Record<string, ValueType<unknown>>> = {
  "background.threads": int(1),
  "config.providers": anyList,
  "cordoned.log.dirs": anyList,
  "errors.deadletterqueue.auto.create.topics.enable": boolean,
  "errors.deadletterqueue.topic.name.prefix": anyText,
  "follower.fetch.last.tiered.offset.enable": boolean,
  "group.coordinator.cached.buffer.max.bytes": int(524_288),
  "group.streams.assignment.interval.ms": int(0),
  "group.streams.assignor.offload.enable": boolean,
  "log.cleaner.io.buffer.load.factor": ratio,
  "log.cleaner.io.buffer.size": int(0),
  "log.cleaner.threads": int(0),
  "log.message.downconversion.enable": boolean,
  "log.message.timestamp.difference.max.ms": long(0),
  "log.preallocate": boolean,
  "metric.reporters": anyList,
  "num.io.threads": int(1),
  "num.network.threads": int(1),
  "num.recovery.threads.per.data.dir": int(1),
  "num.replica.fetchers": int(1),
  "remote.log.index.file.cache.total.size.bytes": long(1),
  "remote.log.manager.expiration.thread.pool.size": int(1),
  "remote.log.manager.follower.thread.pool.size": int(1),
  "share.coordinator.cached.buffer.max.bytes": int(524_288),
};

type Entry = [name: string, config: DynamicBrokerConfig];

function entriesOf(types: Readonly<Record<string, ValueType<unknown>>>, effect: ConfigEffect): Entry[] {
  return Object.entries(types).map(([name, type]) => [name, { type, effect }]);
}

const DYNAMIC_BROKER_CONFIGS: ReadonlyMap<string, DynamicBrokerConfig> = new Map([
  ...entriesOf(STORED_ONLY, "nowhere"),
  ...[...TOPIC_CONFIGS_BY_NAME.values()].flatMap(({ synonyms: [first], type }): Entry[] => {
    if (first === undefined || first.name === "log.preallocate") return [];
    const isForController = MEMBER_DEFAULT_NAMES.some((name) => name === first.name);
    return [[first.name, { type, effect: isForController ? "cluster" : "anywhere" }]];
  }),
  ...[...GROUP_CONFIGS_BY_NAME.values()].flatMap(({ setting, isSettingDynamic, type }): Entry[] =>
    setting !== undefined && isSettingDynamic ? [[setting, { type, effect: "default" }]] : [],
  ),
  ...SERVICE_LOG_LEVELS.map((name): Entry => [name, { type: LOG_LEVEL, effect: "default" }]),
  ...entriesOf(APPLIED_BY_BROKERS, "anywhere"),
]);

/** Undefined for a name that needs a restart, and for one that is unknown. */
export function dynamicBrokerConfig(name: string): DynamicBrokerConfig | undefined {
  return DYNAMIC_BROKER_CONFIGS.get(listenerSuffixes(name)[0] === CONNECTION_RATE ? CONNECTION_RATE : name);
}

/** Whether a config that is stored for this entity, a broker's id or the default, changes anything. */
export function hasEffect(entity: string, name: string): boolean {
  const effect = dynamicBrokerConfig(name)?.effect ?? "nowhere";
  return effect === "anywhere" || (effect !== "nowhere" && entity === DEFAULT_ENTITY);
}

/** Kafka applies these while running. Storing one would tell its owner that a key, a user or a port had changed. */
const SECURITY = /^(ssl\.|sasl\.|listeners$|listener\.security\.protocol\.map$|principal\.builder\.class$)/;
const WELL_FORMED = /^[a-z\d][\w.-]{0,254}$/i;

/** Why a name that is not a dynamic config cannot be stored. Like Kafka, Millrace stores one that it does not know. */
export function whyNotStorable(name: string): string | undefined {
  if (!WELL_FORMED.test(name)) return "is not the name of a config.";
  if (SECURITY.test(name) || name.startsWith(LISTENER_PREFIX)) {
    return "guards access, and would not be in force if it were set while a broker runs. Put it in the broker's settings, and restart the broker.";
  }
  return isSettingName(name)
    ? "cannot change while a broker runs. Put it in the broker's settings."
    : undefined;
}
