import { optional, setting } from "../definition.ts";
import { bool, int, matching } from "../kinds.ts";

const MAX_REPLICAS = 32_767;
const MIN_SEGMENT_BYTES = 1024 * 1024;
const INTERNAL_SEGMENT_BYTES = 100 * 1024 * 1024;

/** The controller applies these. Where it is not given one of Kafka's, it takes the value given to a broker. */
export const controllerSettings = {
  "num.partitions": setting(int(1), 1, "Partitions of a topic that is created without a count."),
  "default.replication.factor": optional(
    int(1, MAX_REPLICAS),
    "Replicas of a topic that is created without a count. Unset, 3, or every broker if there are fewer.",
  ),
  "min.insync.replicas": optional(
    int(1),
    "In-sync replicas needed to commit a record. Unset, 2 at three replicas or more, else 1.",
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
    "Replicas that __consumer_offsets grows to as brokers join.",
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
    "Replicas that __transaction_state grows to as brokers join.",
  ),
  "transaction.state.log.segment.bytes": setting(
    int(MIN_SEGMENT_BYTES),
    INTERNAL_SEGMENT_BYTES,
    "The segment.bytes that __transaction_state is created with.",
  ),
  "transaction.state.log.min.isr": optional(
    int(1),
    "The min.insync.replicas that __transaction_state is created with. Unset, it is as for any topic.",
  ),
  "cluster.max.partitions": setting(
    int(1),
    200_000,
    "The most partitions that users' topics may have in all.",
  ),
  "cluster.max.config.bytes": setting(
    int(1),
    48 * 1024 * 1024,
    "The most memory that the configs of all topics may take. Credentials, quotas and brokers' configs may take as much again.",
  ),
  "bootstrap.admin.username": optional(
    matching(/^.{1,255}$/, "1 to 255 characters"),
    "A SCRAM user to create while the cluster has none. Name it in super.users too.",
  ),
  "bootstrap.admin.password": optional(
    matching(/^.+$/, "one line of text"),
    "The password of bootstrap.admin.username.",
    { secret: true },
  ),
};
