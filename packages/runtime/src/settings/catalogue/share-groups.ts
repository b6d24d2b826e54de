import { setting } from "./definition.ts";
import { bool, int, text } from "./kinds.ts";

/** A test holds the defaults and bounds of group configs against GROUP_CONFIGS. */
export const shareGroupSettings = {
  "group.share.max.size": setting(int(1), 200, "The most members that a share group may have."),
  "group.share.max.share.sessions": setting(
    int(1),
    2000,
    "The most share sessions on one broker. A member has one on each broker that it fetches from.",
  ),
  "group.share.max.tracked.records": setting(
    int(0),
    4_000_000,
    "The most unfinished records, such as delayed ones, that one broker keeps track of for share groups. Each takes up to 40 bytes, and one that is ordered by key counts as eight.",
  ),
  "errors.deadletterqueue.topic.name.prefix": setting(
    text,
    "dlq.",
    "What the name of a dead-letter topic must start with.",
  ),
  "group.share.assignment.interval.ms": setting(
    int(0),
    0,
    "The least time between two assignments of a share group. A group's share.assignment.interval.ms overrides it.",
  ),
  "group.share.max.assignment.interval.ms": setting(
    int(0),
    15_000,
    "The longest assignment interval that a share group may be given.",
  ),
  "group.share.min.assignment.interval.ms": setting(
    int(0),
    0,
    "The shortest assignment interval that a share group may be given.",
  ),
  "group.share.delivery.count.limit": setting(
    int(1, 100),
    5,
    "How many times a share group delivers a record before it gives up on it. A group's share.delivery.count.limit overrides it.",
  ),
  "group.share.max.delivery.count.limit": setting(
    int(1, 100),
    10,
    "The highest delivery count limit that a share group may be given.",
  ),
  "group.share.min.delivery.count.limit": setting(
    int(1, 100),
    2,
    "The lowest delivery count limit that a share group may be given.",
  ),
  "group.share.heartbeat.interval.ms": setting(
    int(1),
    5000,
    "How often the members of a share group send a heartbeat. A group's share.heartbeat.interval.ms overrides it.",
  ),
  "group.share.max.heartbeat.interval.ms": setting(
    int(1),
    15_000,
    "The longest heartbeat interval that a share group may be given.",
  ),
  "group.share.min.heartbeat.interval.ms": setting(
    int(1),
    5000,
    "The shortest heartbeat interval that a share group may be given.",
  ),
  "group.share.partition.max.record.locks": setting(
    int(1, 10_000),
    2000,
    "How many records of one partition a share group's members may hold at once. A group's share.partition.max.record.locks overrides it.",
  ),
  "group.share.max.partition.max.record.locks": setting(
    int(1, 10_000),
    4000,
    "The highest limit on record locks that a share group may be given.",
  ),
  "group.share.min.partition.max.record.locks": setting(
    int(1, 10_000),
    100,
    "The lowest limit on record locks that a share group may be given.",
  ),
  "group.share.record.lock.duration.ms": setting(
    int(1),
    30_000,
    "How long a member of a share group may hold a record before it is delivered again. A group's share.record.lock.duration.ms overrides it.",
  ),
  "group.share.max.record.lock.duration.ms": setting(
    int(1),
    60_000,
    "The longest lock duration that a share group may be given.",
  ),
  "group.share.min.record.lock.duration.ms": setting(
    int(1),
    15_000,
    "The shortest lock duration that a share group may be given.",
  ),
  "group.share.session.timeout.ms": setting(
    int(1),
    45_000,
    "How long a member of a share group may be silent before it is removed. A group's share.session.timeout.ms overrides it.",
  ),
  "group.share.max.session.timeout.ms": setting(
    int(1),
    60_000,
    "The longest session timeout that a share group may be given.",
  ),
  "group.share.min.session.timeout.ms": setting(
    int(1),
    45_000,
    "The shortest session timeout that a share group may be given.",
  ),
  "group.share.assignor.offload.enable": setting(
    bool,
    true,
    "Whether a heartbeat is answered while a large share group's assignment is still being worked out. A group's share.assignor.offload.enable overrides it.",
  ),
};
