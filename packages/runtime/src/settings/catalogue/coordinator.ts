import { setting } from "./definition.ts";
import { int, type Kind, listOf, long, MAX_INT, oneOf } from "./kinds.ts";

const MIB = 1024 * 1024;

const assignorName = oneOf("uniform", "range");
/** Kafka also takes the names of its own two classes. */
const assignor: Kind<"uniform" | "range"> = {
  ...assignorName,
  parse: (given) =>
    assignorName.parse(
      given.replace(/^org\.apache\.kafka\.coordinator\.group\.assignor\.(\w+)Assignor$/, "$1"),
    ),
};

export const coordinatorSettings = {
  "coordinator.members.max.bytes": setting(
    long(1),
    128 * MIB,
    "The memory for group members, with their metadata and assignments, on one coordinator.",
  ),
  "coordinator.offsets.max.bytes": setting(
    long(1),
    192 * MIB,
    "The memory for groups and their committed offsets on all coordinators together, since one may have to hold them all.",
  ),
  "coordinator.open.transactions.max.bytes": setting(
    long(1),
    48 * MIB,
    "The memory for the partitions and offsets of open transactions on one coordinator.",
  ),
  "coordinator.transactional.ids.max.bytes": setting(
    long(1),
    96 * MIB,
    "The memory for transactional ids on all coordinators together.",
  ),
  "group.consumer.assignors": setting(
    listOf(assignor, 1),
    ["uniform", "range"],
    "The assignors that members of a consumer group may name. The first is the default.",
  ),
  "group.consumer.max.size": setting(int(1), MAX_INT, "The most members that one consumer group may have."),
  "group.consumer.migration.policy": setting(
    oneOf("bidirectional", "upgrade", "downgrade", "disabled"),
    "bidirectional",
    "Whether a group that has members may change from classic to consumer (upgrade), and back (downgrade).",
  ),
  "group.consumer.regex.refresh.interval.ms": setting(
    int(10_000),
    600_000,
    "How often a subscription's regular expression is matched again when no topic or ACL has changed.",
  ),
  "group.initial.rebalance.delay.ms": setting(
    int(0),
    3000,
    "How long an empty group waits for more members before its first rebalance.",
  ),
  "group.max.session.timeout.ms": setting(
    int(1),
    1_800_000,
    "The longest session timeout that a member may ask for.",
  ),
  "group.max.size": setting(int(1), MAX_INT, "The most members that one classic group may have."),
  "group.min.session.timeout.ms": setting(
    int(0),
    6000,
    "The shortest session timeout that a member may ask for.",
  ),
  "offset.metadata.max.bytes": setting(
    int(0),
    4096,
    "The longest metadata that a committed offset may carry.",
  ),
  "offsets.commit.timeout.ms": setting(
    int(1),
    5000,
    "How long a coordinator waits for an append to an internal topic to be committed.",
  ),
  "offsets.retention.check.interval.ms": setting(
    long(1),
    600_000,
    "How often offsets and empty groups are checked for expiry.",
  ),
  "offsets.retention.minutes": setting(
    int(1),
    10_080,
    "How long an offset is kept once its group is empty, or no longer reads its topic.",
  ),
  "transaction.max.timeout.ms": setting(
    int(1),
    900_000,
    "The longest transaction timeout that a producer may ask for.",
  ),
  "transaction.remove.expired.transaction.cleanup.interval.ms": setting(
    int(1),
    3_600_000,
    "How often transactional ids are checked for expiry.",
  ),
  "transactional.id.expiration.ms": setting(
    int(1),
    604_800_000,
    "How long a transactional id is kept after its last transaction.",
  ),
};
