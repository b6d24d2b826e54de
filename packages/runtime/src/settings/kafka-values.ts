import { JAVA_MAX_LONG, MAX_INT } from "./catalogue/kinds.ts";
import { listenerSuffixes } from "./names.ts";

export interface AdjustedValue {
  readonly text: string;
  /** Set when the result does not mean the same. */
  readonly note?: string;
}

type Adjustment = (text: string) => AdjustedValue | undefined;

const MIB = 1 << 20;
const OLD_TLS = /^(SSLv2Hello|SSLv3|TLSv1|TLSv1\.1)$/i;

function wholeNumber(text: string): bigint | undefined {
  return /^[+-]?\d{1,19}$/.test(text) && BigInt(text) <= JAVA_MAX_LONG ? BigInt(text) : undefined;
}

/** Kafka takes any negative number to mean "no limit". */
function negativeIs(value: number): Adjustment {
  return (text) => ((wholeNumber(text) ?? 0n) < 0n ? { text: String(value) } : undefined);
}

/** The number is so large that it means "never" either way. */
const clampToMaxInt: Adjustment = (text) =>
  (wholeNumber(text) ?? 0n) > MAX_INT ? { text: String(MAX_INT) } : undefined;

function atMost(max: number): Adjustment {
  const adjusted = { text: String(max), note: `${max} is used, which is the most that Millrace takes.` };
  return (text) => ((wholeNumber(text) ?? 0n) > max ? adjusted : undefined);
}

function atLeast(min: number): Adjustment {
  const adjusted = { text: String(min), note: `${min} is used, which is the least that Millrace takes.` };
  return (text) => {
    const value = wholeNumber(text) ?? 0n;
    return value > 0n && value < min ? adjusted : undefined;
  };
}

/** Java takes the names of these versions, and never negotiates them. */
const withoutOldTls: Adjustment = (text) => {
  if (text === "") return { text: "TLSv1.2,TLSv1.3" };
  const versions = text.split(",").flatMap((version) => version.trim() || []);
  const old = versions.filter((version) => OLD_TLS.test(version));
  if (old.length === 0 || old.length === versions.length) return undefined;
  return {
    text: versions.filter((version) => !old.includes(version)).join(),
    note: `versions before TLSv1.2 are not offered (${old.join(", ")}).`,
  };
};

const ADJUSTMENTS: ReadonlyMap<string, Adjustment> = new Map(
  Object.entries({
    "connection.failed.authentication.delay.ms": atMost(60_000),
    "connections.max.idle.ms": negativeIs(-1),
    "connections.max.reauth.ms": negativeIs(0),
    "leader.imbalance.check.interval.seconds": clampToMaxInt,
    "log.cleaner.dedupe.buffer.size": atMost(1024 * MIB),
    "log.retention.bytes": negativeIs(-1),
    "log.retention.hours": negativeIs(-1),
    "log.retention.minutes": negativeIs(-1),
    "log.retention.ms": negativeIs(-1),
    "log.segment.bytes": atLeast(MIB),
    "offsets.topic.segment.bytes": atLeast(MIB),
    "queued.max.request.bytes": negativeIs(-1),
    "quota.window.size.seconds": atMost(3600),
    // In Kafka 3.9, -1 leaves the choice to the broker.
    "remote.log.manager.copier.thread.pool.size": negativeIs(3),
    // Either way a message holds one batch.
    "replica.fetch.max.bytes": (text: string) => (wholeNumber(text) === 0n ? { text: "1" } : undefined),
    "sasl.oauthbearer.jwks.endpoint.refresh.ms": clampToMaxInt,
    "share.coordinator.state.topic.num.partitions": atMost(1000),
    "share.coordinator.state.topic.segment.bytes": atLeast(MIB),
    "ssl.enabled.protocols": withoutOldTls,
    "transaction.state.log.segment.bytes": atLeast(MIB),
    "zookeeper.session.timeout.ms": atMost(600_000),
    "zookeeper.ssl.enabled.protocols": withoutOldTls,
    "zookeeper.ssl.protocol": (text: string) =>
      OLD_TLS.test(text) ? { text: "TLSv1.2", note: "versions before TLSv1.2 are not offered." } : undefined,
  }),
);

/** Brings a value that Kafka takes into the catalogue's range, where that can lose no record. Others stay as they are. */
export function adjustKafkaValue(name: string, text: string): AdjustedValue {
  const adjust = [name, ...listenerSuffixes(name)].map((one) => ADJUSTMENTS.get(one)).find(Boolean);
  return adjust?.(text) ?? { text };
}
