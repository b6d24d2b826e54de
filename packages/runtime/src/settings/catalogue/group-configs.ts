import { setting } from "./definition.ts";
import { bool, int } from "./kinds.ts";

/** The defaults and bounds of group configs. A test holds them against GROUP_CONFIGS. */
export const groupConfigSettings = {
  "group.consumer.assignment.interval.ms": setting(
    int(0),
    0,
    "The least time between two assignments of a consumer group. Kafka's default is 1000. A group's consumer.assignment.interval.ms overrides it.",
  ),
  "group.consumer.max.assignment.interval.ms": setting(
    int(0),
    15_000,
    "The longest assignment interval that a consumer group may be given.",
  ),
  "group.consumer.min.assignment.interval.ms": setting(
    int(0),
    0,
    "The shortest assignment interval that a consumer group may be given.",
  ),
  "group.consumer.assignor.offload.enable": setting(
    bool,
    true,
    "Whether a heartbeat is answered while a large group's assignment is still being worked out. A group's consumer.assignor.offload.enable overrides it.",
  ),
  "group.consumer.heartbeat.interval.ms": setting(
    int(1),
    5000,
    "How often the members of a consumer group send a heartbeat. A group's consumer.heartbeat.interval.ms overrides it.",
  ),
  "group.consumer.max.heartbeat.interval.ms": setting(
    int(1),
    15_000,
    "The longest heartbeat interval that a consumer group may be given.",
  ),
  "group.consumer.min.heartbeat.interval.ms": setting(
    int(1),
    5000,
    "The shortest heartbeat interval that a consumer group may be given.",
  ),
  "group.consumer.session.timeout.ms": setting(
    int(1),
    45_000,
    "How long a member of a consumer group may be silent before it is removed. A group's consumer.session.timeout.ms overrides it.",
  ),
  "group.consumer.max.session.timeout.ms": setting(
    int(1),
    60_000,
    "The longest session timeout that a consumer group may be given.",
  ),
  "group.consumer.min.session.timeout.ms": setting(
    int(1),
    45_000,
    "The shortest session timeout that a consumer group may be given.",
  ),
};
