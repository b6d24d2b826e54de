import {
  alwaysOff,
  boolean,
  exactLong,
  except,
  int,
  kafkaVersion,
  listOf,
  long,
  MAX_LONG_TEXT,
  oneOf,
  ratio,
  replicaList,
  type ValueType,
} from "./value-types.ts";

/** A broker setting that gives a topic config its value when the topic has none. */
export interface Synonym {
  readonly name: string;
  /** Set when it counts in minutes or hours. */
  readonly unitMs?: number;
  /** Set on the synonym that carries the default, when that is not the first. */
  readonly default?: string;
}

export interface TopicConfigDefinition<Value = unknown> {
  readonly name: string;
  readonly type: ValueType<Value>;
  readonly default: string;
  /** In order of precedence. Only the first can be changed while running. */
  readonly synonyms: readonly Synonym[];
  readonly doc: string;
  /** Kafka does not have it, so DescribeConfigs lists it only for a topic that sets it. */
  readonly isListedOnlyIfSet?: boolean;
}

/** The classes by which Confluent's serializers name a subject. */
export const SubjectNameStrategy = {
  topic: "io.confluent.kafka.serializers.subject.TopicNameStrategy",
  record: "io.confluent.kafka.serializers.subject.RecordNameStrategy",
  topicRecord: "io.confluent.kafka.serializers.subject.TopicRecordNameStrategy",
} as const;

function schemaValidation(part: string): TopicConfigDefinition<boolean> {
  return {
    name: `confluent.${part}.schema.validation`,
    type: boolean,
    default: "false",
    synonyms: [],
    doc: `Refuses a record whose ${part} does not name a schema that is registered for the topic.`,
    isListedOnlyIfSet: true,
  };
}

function subjectNameStrategy(part: string): TopicConfigDefinition<string> {
  return {
    name: `confluent.${part}.subject.name.strategy`,
    type: oneOf(...Object.values(SubjectNameStrategy)),
    default: SubjectNameStrategy.topic,
    synonyms: [],
    doc: `Under which subject the schema of a ${part} must be registered.`,
    isListedOnlyIfSet: true,
  };
}

const MINUTE_MS = 60_000;
const HOUR_MS = 3_600_000;

/** Every topic config of Kafka 4 and Confluent's four for schemas, each under the name of its field in TopicConfig. */
export const TOPIC_CONFIGS = {
  cleanupPolicy: {
    name: "cleanup.policy",
    type: listOf("compact", "delete"),
    default: "delete",
    synonyms: [{ name: "log.cleanup.policy" }],
    doc: "Whether old records are deleted, compacted by key, or both.",
  },
  compressionGzipLevel: {
    name: "compression.gzip.level",
    type: except(int(-1, 9), 0),
    default: "-1",
    synonyms: [{ name: "compression.gzip.level" }],
    doc: "The level used when the broker compresses with gzip. -1 is zlib's own choice.",
  },
  compressionLz4Level: {
    name: "compression.lz4.level",
    type: int(1, 17),
    default: "9",
    synonyms: [{ name: "compression.lz4.level" }],
    doc: "Kept for Kafka's tools. The broker's lz4 encoder has one level.",
  },
  compressionType: {
    name: "compression.type",
    type: oneOf("uncompressed", "zstd", "lz4", "snappy", "gzip", "producer"),
    default: "producer",
    synonyms: [{ name: "compression.type" }],
    doc: "The codec of stored batches. With producer, a batch keeps the codec that it came in.",
  },
  compressionZstdLevel: {
    name: "compression.zstd.level",
    type: int(-131072, 22),
    default: "3",
    synonyms: [{ name: "compression.zstd.level" }],
    doc: "The level used when the broker compresses with zstd.",
  },
  deleteRetentionMs: {
    name: "delete.retention.ms",
    type: long(0),
    default: "86400000",
    synonyms: [{ name: "log.cleaner.delete.retention.ms" }],
    doc: "How long compaction keeps a tombstone.",
  },
  errorsDeadletterqueueGroupEnable: {
    name: "errors.deadletterqueue.group.enable",
    type: boolean,
    default: "false",
    synonyms: [],
    doc: "Lets share groups write their dead letters to this topic.",
  },
  fileDeleteDelayMs: {
    name: "file.delete.delay.ms",
    type: long(0),
    default: "60000",
    synonyms: [{ name: "log.segment.delete.delay.ms" }],
    doc: "How long a deleted segment's files stay on disk.",
  },
  flushMessages: {
    name: "flush.messages",
    type: long(1),
    default: MAX_LONG_TEXT,
    synonyms: [{ name: "log.flush.interval.messages" }],
    doc: "Records between syncs to disk. With 1, an acknowledged record is on disk.",
  },
  flushMs: {
    name: "flush.ms",
    type: long(0),
    default: MAX_LONG_TEXT,
    synonyms: [{ name: "log.flush.interval.ms" }, { name: "log.flush.scheduler.interval.ms" }],
    doc: "The longest that a record waits for a sync to disk.",
  },
  followerReplicationThrottledReplicas: {
    name: "follower.replication.throttled.replicas",
    type: replicaList,
    default: "",
    synonyms: [],
    doc: "Replicas that fetch under follower.replication.throttled.rate while out of sync.",
  },
  indexIntervalBytes: {
    name: "index.interval.bytes",
    type: int(0),
    default: "4096",
    synonyms: [{ name: "log.index.interval.bytes" }],
    doc: "Bytes of log between index entries.",
  },
  leaderReplicationThrottledReplicas: {
    name: "leader.replication.throttled.replicas",
    type: replicaList,
    default: "",
    synonyms: [],
    doc: "Replicas that, as leaders, send to out-of-sync followers under leader.replication.throttled.rate.",
  },
  localRetentionBytes: {
    name: "local.retention.bytes",
    type: long(-2),
    default: "-2",
    synonyms: [{ name: "log.local.retention.bytes" }],
    doc: "The size to which a tiered partition's local segments are trimmed, once they are uploaded. With -2, retention.bytes. With -1, there is no limit.",
  },
  localRetentionMs: {
    name: "local.retention.ms",
    type: long(-2),
    default: "-2",
    synonyms: [{ name: "log.local.retention.ms" }],
    doc: "How long a tiered partition's uploaded records also stay on the brokers. With -2, retention.ms. With -1, for ever.",
  },
  maxCompactionLagMs: {
    name: "max.compaction.lag.ms",
    type: long(1),
    default: MAX_LONG_TEXT,
    synonyms: [{ name: "log.cleaner.max.compaction.lag.ms" }],
    doc: "The longest that a record waits before it is due for compaction.",
  },
  maxDecompressedMessageBytes: {
    name: "max.decompressed.message.bytes",
    type: int(1, 2147483639),
    default: "2147483639",
    synonyms: [{ name: "max.decompressed.message.bytes" }],
    doc: "The largest record that a compressed batch may unpack to.",
  },
  maxMessageBytes: {
    name: "max.message.bytes",
    type: int(0),
    default: "1048588",
    synonyms: [{ name: "message.max.bytes" }],
    doc: "The largest batch that is accepted, after compression.",
  },
  // Kafka 4 removed the next three. An adopted topic may have them, and tools send back what they were shown.
  messageDownconversionEnable: {
    name: "message.downconversion.enable",
    type: boolean,
    default: "true",
    synonyms: [],
    isListedOnlyIfSet: true,
    doc: "Has no effect. Records are never converted for consumers older than Kafka 0.11.",
  },
  messageFormatVersion: {
    name: "message.format.version",
    type: kafkaVersion,
    default: "3.0-IV1",
    synonyms: [],
    isListedOnlyIfSet: true,
    doc: "Has no effect. Records are always stored in the format of Kafka 0.11 and later.",
  },
  messageTimestampDifferenceMaxMs: {
    name: "message.timestamp.difference.max.ms",
    type: exactLong(0),
    default: MAX_LONG_TEXT,
    synonyms: [],
    isListedOnlyIfSet: true,
    doc: "Stands in for message.timestamp.before.max.ms and message.timestamp.after.max.ms where the topic lacks them.",
  },
  messageTimestampAfterMaxMs: {
    name: "message.timestamp.after.max.ms",
    type: exactLong(0),
    default: "3600000",
    synonyms: [{ name: "log.message.timestamp.after.max.ms" }],
    doc: "How far a record's own timestamp may be ahead of the broker's clock.",
  },
  messageTimestampBeforeMaxMs: {
    name: "message.timestamp.before.max.ms",
    type: exactLong(0),
    default: MAX_LONG_TEXT,
    synonyms: [{ name: "log.message.timestamp.before.max.ms" }],
    doc: "How far a record's own timestamp may be behind the broker's clock.",
  },
  messageTimestampType: {
    name: "message.timestamp.type",
    type: oneOf("CreateTime", "LogAppendTime"),
    default: "CreateTime",
    synonyms: [{ name: "log.message.timestamp.type" }],
    doc: "Whether records carry the producer's time or the broker's.",
  },
  minCleanableDirtyRatio: {
    name: "min.cleanable.dirty.ratio",
    type: ratio,
    default: "0.5",
    synonyms: [{ name: "log.cleaner.min.cleanable.ratio" }],
    doc: "The share of a log that must be uncompacted before compaction starts.",
  },
  minCompactionLagMs: {
    name: "min.compaction.lag.ms",
    type: long(0),
    default: "0",
    synonyms: [{ name: "log.cleaner.min.compaction.lag.ms" }],
    doc: "How long a new record is safe from compaction.",
  },
  minInsyncReplicas: {
    name: "min.insync.replicas",
    type: int(1),
    default: "1",
    synonyms: [{ name: "min.insync.replicas" }],
    doc: "In-sync replicas needed to commit a record. Unless set, 2 at three replicas or more, else 1.",
  },
  preallocate: {
    name: "preallocate",
    type: alwaysOff("Millrace never preallocates segment files"),
    default: "false",
    synonyms: [{ name: "log.preallocate" }],
    doc: "Always false: segment files grow as they are written.",
  },
  remoteCopyLagBytes: {
    name: "remote.copy.lag.bytes",
    type: long(-1),
    default: "-1",
    synonyms: [{ name: "log.remote.copy.lag.bytes" }],
    doc: "Has no effect. A closed segment is uploaded without delay.",
  },
  remoteCopyLagMs: {
    name: "remote.copy.lag.ms",
    type: long(-1),
    default: "0",
    synonyms: [{ name: "log.remote.copy.lag.ms" }],
    doc: "Has no effect. A closed segment is uploaded without delay.",
  },
  remoteLogCopyDisable: {
    name: "remote.log.copy.disable",
    type: boolean,
    default: "false",
    synonyms: [],
    doc: "Stops a tiered topic's uploads. Its remote records stay readable until they expire.",
  },
  remoteLogDeleteOnDisable: {
    name: "remote.log.delete.on.disable",
    type: boolean,
    default: "false",
    synonyms: [],
    doc: "Lets remote.storage.enable be turned off, which deletes the topic's remote records.",
  },
  remoteStorageEnable: {
    name: "remote.storage.enable",
    type: boolean,
    default: "false",
    synonyms: [],
    doc: "Uploads closed segments to the brokers' object store, from which consumers read what is no longer local.",
  },
  retentionBytes: {
    name: "retention.bytes",
    type: long(),
    default: "-1",
    synonyms: [{ name: "log.retention.bytes" }],
    doc: "The size to which each partition is trimmed. Below 0, there is no limit.",
  },
  retentionMs: {
    name: "retention.ms",
    type: long(-1),
    default: "604800000",
    synonyms: [
      { name: "log.retention.ms" },
      { name: "log.retention.minutes", unitMs: MINUTE_MS },
      { name: "log.retention.hours", unitMs: HOUR_MS, default: "168" },
    ],
    doc: "How long records are kept. With -1, for ever.",
  },
  segmentBytes: {
    name: "segment.bytes",
    type: int(1048576),
    default: "1073741824",
    synonyms: [{ name: "log.segment.bytes" }],
    doc: "The size at which a new segment starts.",
  },
  segmentIndexBytes: {
    name: "segment.index.bytes",
    type: int(4),
    default: "10485760",
    synonyms: [{ name: "log.index.size.max.bytes" }],
    doc: "The size of an index at which a new segment starts.",
  },
  segmentJitterMs: {
    name: "segment.jitter.ms",
    type: long(0),
    default: "0",
    synonyms: [
      { name: "log.roll.jitter.ms" },
      { name: "log.roll.jitter.hours", unitMs: HOUR_MS, default: "0" },
    ],
    doc: "The most that is taken at random from segment.ms, so that partitions roll at different times.",
  },
  segmentMs: {
    name: "segment.ms",
    type: long(1),
    default: "604800000",
    synonyms: [{ name: "log.roll.ms" }, { name: "log.roll.hours", unitMs: HOUR_MS, default: "168" }],
    doc: "The age at which a new segment starts.",
  },
  uncleanLeaderElectionEnable: {
    name: "unclean.leader.election.enable",
    type: boolean,
    default: "false",
    synonyms: [{ name: "unclean.leader.election.enable" }],
    doc: "Lets a replica that may lack committed records lead when no other can.",
  },
  keySchemaValidation: schemaValidation("key"),
  keySubjectNameStrategy: subjectNameStrategy("key"),
  valueSchemaValidation: schemaValidation("value"),
  valueSubjectNameStrategy: subjectNameStrategy("value"),
} satisfies Record<string, TopicConfigDefinition>;

/** The values in force for one topic. The min.insync.replicas that counts is each partition's `minIsr`. */
export type TopicConfig = {
  readonly [Field in keyof typeof TOPIC_CONFIGS]: NonNullable<
    ReturnType<(typeof TOPIC_CONFIGS)[Field]["type"]["parse"]>
  >;
};

export const TOPIC_CONFIGS_BY_NAME: ReadonlyMap<string, TopicConfigDefinition> = new Map(
  Object.values(TOPIC_CONFIGS).map((definition) => [definition.name, definition]),
);
