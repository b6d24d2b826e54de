import { optional, setting } from "./definition.ts";
import { bool, decimal, int, type Kind, listOf, long, MAX_LONG, oneOf, text } from "./kinds.ts";

const HOUR_MS = 3_600_000;
const DAY_MS = 24 * HOUR_MS;
const MIB = 1 << 20;

const gzipLevel: Kind<number> = {
  type: "int",
  allowed: "-1, or a whole number from 1 to 9",
  parse: (given) => int(-1, 9).parse(given) || undefined,
};

const storeSettings = {
  "log.dirs": setting(listOf(text, 1), ["./data/logs"], "The folders that hold this broker's partitions.", {
    aliases: ["log.dir"],
  }),
  "log.writer.threads.enable": optional(
    bool,
    "Whether each log folder is written by a thread of its own, so that a slow disk delays only its own partitions. " +
      "By default that is so when log.dirs has more than one folder.",
  ),
  "log.dir.stall.timeout.ms": setting(
    int(100),
    2000,
    "How long a writer thread's write may take before the folder's replicas hand over what they lead and leave their ISRs.",
  ),
  "log.max.open.files": setting(
    int(16),
    4096,
    "How many segment and index files may stay open. Indexes and old segments close within 20 s of their last use.",
  ),
  "log.initial.task.delay.ms": setting(long(0), 30_000, "The longest wait for the first retention check."),
  "log.retention.check.interval.ms": setting(long(1), 300_000, "How often retention deletes segments."),
  "replica.high.watermark.checkpoint.interval.ms": setting(
    long(1),
    5_000,
    "How often high watermarks and recovery points are written to disk, if they moved.",
  ),
  "log.cleaner.enable": setting(bool, true, "Whether compaction runs."),
  "log.cleaner.backoff.ms": setting(long(0), 15_000, "The pause between rounds of compaction."),
  "log.cleaner.dedupe.buffer.size": setting(
    long(1, 1024 * MIB),
    128 * MIB,
    "The most memory that compaction uses for keys. With more keys than fit, it takes several passes.",
  ),
  "log.cleaner.io.max.bytes.per.second": setting(
    decimal(1),
    128 * MIB,
    "The limit on compaction's reads and writes together, in bytes per second.",
  ),
  "log.scrub.bytes.per.second": setting(
    long(0),
    4 * MIB,
    "The speed of the scrub, a background task that reads stored batches to find damage. 0 turns it off.",
  ),
  "log.scrub.interval.ms": setting(
    long(1),
    7 * DAY_MS,
    "The pause between two passes of the scrub over all logs.",
  ),
  "producer.id.expiration.ms": setting(int(1), DAY_MS, "How long a partition remembers an idle producer."),
  "producer.id.expiration.check.interval.ms": setting(
    int(1),
    600_000,
    "How often idle producers are dropped.",
  ),
  "producer.ids.max": setting(
    int(1),
    500_000,
    "The most producer states that a broker keeps, summed over its partitions. Near the limit, idle producers expire early. At the limit, new producers have to wait.",
  ),
};

const defaultOf = (topicConfig: string): string => `The default of a topic's ${topicConfig}.`;
const unlessGiven = (topicConfig: string, unit: string, overriding: string): string =>
  `The default of a topic's ${topicConfig} in ${unit}, unless ${overriding} is given.`;

/** Topics read these through `settings.given`. A test holds them against the table of topic configs. */
const topicDefaults = {
  "compression.type": setting(
    oneOf("uncompressed", "zstd", "lz4", "snappy", "gzip", "producer"),
    "producer",
    defaultOf("compression.type"),
  ),
  "compression.gzip.level": setting(gzipLevel, -1, defaultOf("compression.gzip.level")),
  "compression.zstd.level": setting(int(-131072, 22), 3, defaultOf("compression.zstd.level")),
  "message.max.bytes": setting(int(0), 1_048_588, defaultOf("max.message.bytes")),
  "max.decompressed.message.bytes": setting(
    int(1, 2_147_483_639),
    2_147_483_639,
    defaultOf("max.decompressed.message.bytes"),
  ),
  "log.cleanup.policy": setting(listOf(oneOf("compact", "delete")), ["delete"], defaultOf("cleanup.policy")),
  "log.cleaner.delete.retention.ms": setting(long(0), DAY_MS, defaultOf("delete.retention.ms")),
  "log.cleaner.max.compaction.lag.ms": setting(long(1), MAX_LONG, defaultOf("max.compaction.lag.ms")),
  "log.cleaner.min.compaction.lag.ms": setting(long(0), 0, defaultOf("min.compaction.lag.ms")),
  "log.cleaner.min.cleanable.ratio": setting(decimal(0, 1), 0.5, defaultOf("min.cleanable.dirty.ratio")),
  "log.flush.interval.messages": setting(long(1), MAX_LONG, defaultOf("flush.messages")),
  "log.flush.interval.ms": optional(long(0), defaultOf("flush.ms")),
  "log.flush.scheduler.interval.ms": setting(
    long(0),
    MAX_LONG,
    unlessGiven("flush.ms", "milliseconds", "log.flush.interval.ms"),
  ),
  "log.index.interval.bytes": setting(int(0), 4096, defaultOf("index.interval.bytes")),
  "log.index.size.max.bytes": setting(int(4), 10 * MIB, defaultOf("segment.index.bytes")),
  "log.message.timestamp.type": setting(
    oneOf("CreateTime", "LogAppendTime"),
    "CreateTime",
    defaultOf("message.timestamp.type"),
  ),
  "log.message.timestamp.after.max.ms": setting(
    long(0),
    HOUR_MS,
    defaultOf("message.timestamp.after.max.ms"),
  ),
  "log.message.timestamp.before.max.ms": setting(
    long(0),
    MAX_LONG,
    defaultOf("message.timestamp.before.max.ms"),
  ),
  "log.retention.bytes": setting(long(-1), -1, defaultOf("retention.bytes")),
  "log.retention.ms": optional(long(-1), defaultOf("retention.ms")),
  "log.retention.minutes": optional(int(-1), unlessGiven("retention.ms", "minutes", "log.retention.ms")),
  "log.retention.hours": setting(
    int(-1),
    168,
    unlessGiven("retention.ms", "hours", "log.retention.minutes or log.retention.ms"),
  ),
  "log.roll.ms": optional(long(1), defaultOf("segment.ms")),
  "log.roll.hours": setting(int(1), 168, unlessGiven("segment.ms", "hours", "log.roll.ms")),
  "log.roll.jitter.ms": optional(long(0), defaultOf("segment.jitter.ms")),
  "log.roll.jitter.hours": setting(
    int(0),
    0,
    unlessGiven("segment.jitter.ms", "hours", "log.roll.jitter.ms"),
  ),
  "log.segment.bytes": setting(int(MIB), 1024 * MIB, defaultOf("segment.bytes")),
  "log.segment.delete.delay.ms": setting(long(0), 60_000, defaultOf("file.delete.delay.ms")),
};

export const logSettings = { ...storeSettings, ...topicDefaults };
