import { optional, setting } from "./definition.ts";
import { bool, int, matching } from "./kinds.ts";

const MAX_REPLICAS = 32_767;
const MIN_SEGMENT_BYTES = 1024 * 1024;
const INTERNAL_SEGMENT_BYTES = 100 * 1024 * 1024;

/** The controller applies these. Where it is not given one of Kafka's, it takes the value given to a broker. */
export const controllerSettings = {
  "num.partitions": setting(
    int(1),
    1,
    "The number of partitions of a topic that is created without a partition count.",
  ),
  "default.replication.factor": optional(
    int(1, MAX_REPLICAS),
    "The replication factor of a topic that is created without one. If unset, it is 3, or the number of brokers if that is less.",
  ),
  "min.insync.replicas": optional(
    int(1),
    "The number of in-sync replicas needed to commit a record. If unset, it is 2 for a topic with three or more replicas, and otherwise 1.",
  ),
  "delete.topic.enable": setting(bool, true, "Whether topics can be deleted."),
  "unclean.leader.election.enable": setting(
    bool,
    false,
    "Lets a replica that may lack committed records lead when no other can.",
  ),
  "auto.leader.rebalance.enable": setting(
    bool,
    true,
    "Whether leadership returns to preferred replicas by itself.",
  ),
  "leader.imbalance.check.interval.seconds": setting(
    int(1),
    5,
    "How often leadership is returned to preferred replicas.",
  ),
  "offsets.topic.num.partitions": setting(
    int(1, 1000),
    50,
    "Partitions of __consumer_offsets, fixed when the cluster first starts.",
  ),
  "offsets.topic.replication.factor": setting(
    int(1, MAX_REPLICAS),
    3,
    "The replication factor of __consumer_offsets. With fewer brokers the topic starts smaller, and gains replicas as brokers join.",
  ),
  "offsets.topic.segment.bytes": setting(
    int(MIN_SEGMENT_BYTES),
    INTERNAL_SEGMENT_BYTES,
    "The segment.bytes that __consumer_offsets is created with.",
  ),
  "transaction.state.log.num.partitions": setting(
    int(1, 1000),
    50,
    "Partitions of __transaction_state, fixed when the cluster first starts.",
  ),
  "transaction.state.log.replication.factor": setting(
    int(1, MAX_REPLICAS),
    3,
    "The replication factor of __transaction_state. With fewer brokers the topic starts smaller, and gains replicas as brokers join.",
  ),
  "transaction.state.log.segment.bytes": setting(
    int(MIN_SEGMENT_BYTES),
    INTERNAL_SEGMENT_BYTES,
    "The segment.bytes that __transaction_state is created with.",
  ),
  "transaction.state.log.min.isr": optional(
    int(1),
    "The min.insync.replicas that __transaction_state is created with. If unset, the default for all topics applies.",
  ),
  "share.coordinator.state.topic.num.partitions": setting(
    int(1, 1000),
    50,
    "Partitions of __share_group_state, fixed when the first share group is used.",
  ),
  "share.coordinator.state.topic.replication.factor": setting(
    int(1, MAX_REPLICAS),
    3,
    "The replication factor of __share_group_state. With fewer brokers the topic starts smaller, and gains replicas as brokers join.",
  ),
  "share.coordinator.state.topic.segment.bytes": setting(
    int(MIN_SEGMENT_BYTES),
    INTERNAL_SEGMENT_BYTES,
    "The segment.bytes that __share_group_state is created with.",
  ),
  "share.coordinator.state.topic.min.isr": optional(
    int(1),
    "The min.insync.replicas that __share_group_state is created with. If unset, the default for all topics applies.",
  ),
  "cluster.max.partitions": setting(
    int(1),
    200_000,
    "The most partitions that users' topics may have in all.",
  ),
  "cluster.max.config.bytes": setting(
    int(1),
    48 * 1024 * 1024,
    "The most memory that the configs of all topics may take. Group configs have a limit of the same size, as do delegation tokens, and credentials, quotas and broker configs together.",
  ),
  "bootstrap.admin.username": optional(
    matching(/^.{1,255}$/, "1 to 255 characters"),
    "A SCRAM user that the controller creates if the cluster has no SCRAM users. Add it to super.users too.",
  ),
  "bootstrap.admin.password": optional(
    matching(/^.+$/, "one line of text"),
    "The password of bootstrap.admin.username.",
    { secret: true },
  ),
};
