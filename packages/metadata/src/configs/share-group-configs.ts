import { topicNameProblem } from "../topic-name.ts";
import { boolean, int, long, oneOf, type ValueType } from "./value-types.ts";

const BY_DURATION =
  /^by_duration:P(?=.)(?:(\d{1,9})D)?(?:T(?=.)(?:(\d{1,9})H)?(?:(\d{1,9})M)?(?:(\d{1,9}(?:\.\d{1,9})?)S)?)?$/i;

/** How far back a `share.auto.offset.reset` of by_duration starts. Undefined for any other text. */
export function offsetResetDurationMs(text: string): number | undefined {
  const match = BY_DURATION.exec(text);
  if (match === null) return undefined;
  const [, days = 0, hours = 0, minutes = 0, seconds = 0] = match;
  return Math.round(
    1000 * (60 * (60 * (24 * Number(days) + Number(hours)) + Number(minutes)) + Number(seconds)),
  );
}

const offsetReset: ValueType<string> = {
  name: "string",
  allowed: "earliest, latest, or by_duration: and an ISO 8601 duration, such as by_duration:PT1H",
  parse(given) {
    const text = given.trim();
    return text === "earliest" || text === "latest" || offsetResetDurationMs(text) !== undefined
      ? text
      : undefined;
  },
};

const deadLetterTopicName: ValueType<string> = {
  name: "string",
  allowed: "empty, or a topic's name that does not start with __",
  parse(given) {
    const text = given.trim();
    return text === "" || (!text.startsWith("__") && topicNameProblem(text) === undefined) ? text : undefined;
  },
};

/** The part of GROUP_CONFIGS that is for share groups. */
export const SHARE_GROUP_CONFIGS = {
  shareAssignmentIntervalMs: {
    name: "share.assignment.interval.ms",
    type: int(0),
    setting: "group.share.assignment.interval.ms",
    isSettingDynamic: true,
    default: "0",
    min: { setting: "group.share.min.assignment.interval.ms", default: 0 },
    max: { setting: "group.share.max.assignment.interval.ms", default: 15_000 },
    doc: "The least time between two assignments of a share group.",
  },
  shareDeliveryCountLimit: {
    name: "share.delivery.count.limit",
    type: int(1, 100),
    setting: "group.share.delivery.count.limit",
    default: "5",
    min: { setting: "group.share.min.delivery.count.limit", default: 2 },
    max: { setting: "group.share.max.delivery.count.limit", default: 10 },
    doc: "How many times a share group delivers a record before it gives up on it.",
  },
  shareHeartbeatIntervalMs: {
    name: "share.heartbeat.interval.ms",
    type: int(1),
    setting: "group.share.heartbeat.interval.ms",
    default: "5000",
    min: { setting: "group.share.min.heartbeat.interval.ms", default: 5000 },
    max: { setting: "group.share.max.heartbeat.interval.ms", default: 15_000 },
    below: "share.session.timeout.ms",
    doc: "How often the members of a share group send a heartbeat.",
  },
  sharePartitionMaxRecordLocks: {
    name: "share.partition.max.record.locks",
    type: int(1, 10_000),
    setting: "group.share.partition.max.record.locks",
    default: "2000",
    min: { setting: "group.share.min.partition.max.record.locks", default: 100 },
    max: { setting: "group.share.max.partition.max.record.locks", default: 4000 },
    doc: "How many records of one partition a share group's members may hold at once.",
  },
  shareRecordLockDurationMs: {
    name: "share.record.lock.duration.ms",
    type: int(1),
    setting: "group.share.record.lock.duration.ms",
    default: "30000",
    min: { setting: "group.share.min.record.lock.duration.ms", default: 15_000 },
    max: { setting: "group.share.max.record.lock.duration.ms", default: 60_000 },
    doc: "How long a member of a share group may hold a record before it is delivered again.",
  },
  shareSessionTimeoutMs: {
    name: "share.session.timeout.ms",
    type: int(1),
    setting: "group.share.session.timeout.ms",
    default: "45000",
    min: { setting: "group.share.min.session.timeout.ms", default: 45_000 },
    max: { setting: "group.share.max.session.timeout.ms", default: 60_000 },
    doc: "How long a member of a share group may be silent before it is removed.",
  },
  shareAssignorOffloadEnable: {
    name: "share.assignor.offload.enable",
    type: boolean,
    setting: "group.share.assignor.offload.enable",
    isSettingDynamic: true,
    default: "true",
    doc: "Whether a share group's assignment may be worked out in the background, after the heartbeat that called for it.",
  },
  shareAutoOffsetReset: {
    name: "share.auto.offset.reset",
    type: offsetReset,
    default: "latest",
    doc: "Where a share group starts in a partition that it has not read before.",
  },
  shareIsolationLevel: {
    name: "share.isolation.level",
    type: oneOf("read_uncommitted", "read_committed"),
    default: "read_uncommitted",
    doc: "Whether a share group skips the records of aborted transactions, and waits for open ones.",
  },
  shareRenewAcknowledgeEnable: {
    name: "share.renew.acknowledge.enable",
    type: boolean,
    default: "true",
    doc: "Whether a member of a share group may renew its lock on a record.",
  },
  shareRetryBackoffMs: {
    name: "share.retry.backoff.ms",
    type: int(0),
    default: "0",
    doc: "How long a record waits after its first release or timeout. Each later wait is twice as long.",
  },
  shareRetryBackoffMaxMs: {
    name: "share.retry.backoff.max.ms",
    type: int(0),
    default: "300000",
    doc: "The longest wait before a retry, unless share.retry.backoff.ms is longer.",
  },
  shareDelayEnable: {
    name: "share.delay.enable",
    type: boolean,
    default: "false",
    doc: "Whether a record waits for the time in its millrace-deliver-at header.",
  },
  shareDelayMaxMs: {
    name: "share.delay.max.ms",
    type: long(0),
    default: "2592000000",
    doc: "How far ahead that time may lie. The default is 30 days.",
  },
  shareOrdering: {
    name: "share.ordering",
    type: oneOf("none", "key"),
    default: "none",
    doc: "With key, the records of one key are delivered one at a time and in order.",
  },
  deadLetterTopic: {
    name: "errors.deadletterqueue.topic.name",
    type: deadLetterTopicName,
    default: "",
    doc: "The topic that gets a share group's rejected and exhausted records. Without one, they are skipped.",
  },
  deadLetterCopyRecord: {
    name: "errors.deadletterqueue.copy.record.enable",
    type: boolean,
    default: "true",
    doc: "Whether a dead letter has the record's key, value, headers and timestamp, or only says where the record is.",
  },
} as const;
