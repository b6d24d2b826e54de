import type { BrokerId, MissingReplica, PartitionState, TopicId } from "@millrace/metadata";
import { ZnodeJson } from "./znode-json.ts";

export const TOPICS_PATH = "/brokers/topics";

const TOPIC_VERSION = 3;
const STATE_VERSION = 1;

/** A partition's state, with what only the controller needs to know. */
export interface StoredPartition extends PartitionState {
  /** Replicas that lost data and have not been in sync since. */
  readonly lostData: readonly BrokerId[];
}

export interface TopicAssignment {
  readonly id: TopicId;
  /** By partition index. */
  readonly replicas: readonly (readonly BrokerId[])[];
}

export function topicPath(topic: string): string {
  return `${TOPICS_PATH}/${topic}`;
}

export function partitionStatePath(topic: string, index: number): string {
  return `${topicPath(topic)}/partitions/${index}/state`;
}

export function encodeTopic(id: TopicId, partitions: readonly PartitionState[]): string {
  const byIndex = (field: "replicas" | "adding" | "removing"): object =>
    Object.fromEntries(
      partitions.filter((each) => each[field].length > 0).map((each) => [each.index, each[field]]),
    );
  return JSON.stringify({
    version: TOPIC_VERSION,
    topic_id: id,
    partitions: byIndex("replicas"),
    adding_replicas: byIndex("adding"),
    removing_replicas: byIndex("removing"),
  });
}

export function decodeTopic(topic: string, data: string): TopicAssignment {
  const json = new ZnodeJson(topicPath(topic), data, TOPIC_VERSION);
  const entries = Object.entries(Object(json.value("partitions")));
  if (entries.length === 0 || entries.some(([key], index) => key !== String(index)))
    throw json.malformed("partitions");
  return {
    id: json.string("topic_id"),
    replicas: entries.map(([, ids]) => json.integers("partitions", ids)),
  };
}

/**
 * The state repeats the partition's replicas, and is the authority on them. So every change to a partition
 * is one write, and a large batch can be split between multis anywhere.
 */
export function encodePartitionState(state: StoredPartition, controllerEpoch: number): string {
  const unlessEmpty = (ids: readonly BrokerId[]): readonly BrokerId[] | undefined =>
    ids.length > 0 ? ids : undefined;
  return JSON.stringify({
    controller_epoch: controllerEpoch,
    leader: state.leader,
    version: STATE_VERSION,
    leader_epoch: state.leaderEpoch,
    isr: state.isr,
    partition_epoch: state.partitionEpoch,
    replicas: state.replicas,
    min_isr: state.minIsr,
    coordinator: state.coordinator,
    adding_replicas: unlessEmpty(state.adding),
    removing_replicas: unlessEmpty(state.removing),
    eligible: unlessEmpty(state.eligible),
    last_known: unlessEmpty(state.lastKnown),
    offline: unlessEmpty(state.offline),
    lost_data: unlessEmpty(state.lostData),
    missing: state.missing.length > 0 ? state.missing.map(encodeMissing) : undefined,
    unclean_epoch: state.uncleanEpoch > 0 ? state.uncleanEpoch : undefined,
  });
}

function encodeMissing({ brokerId, cause, lastWholeEpoch }: MissingReplica): object {
  return { broker: brokerId, cause, last_whole_epoch: lastWholeEpoch };
}

function decodeMissing(json: ZnodeJson): MissingReplica[] {
  const entries = json.value("missing") ?? [];
  if (!Array.isArray(entries)) throw json.malformed("missing");
  return entries.map((entry) => {
    const { broker: brokerId, cause, last_whole_epoch: lastWholeEpoch } = Object(entry);
    if (![brokerId, lastWholeEpoch].every(Number.isSafeInteger) || typeof cause !== "string")
      throw json.malformed("missing");
    return { brokerId, cause, lastWholeEpoch };
  });
}

export function decodePartitionState(topic: string, index: number, data: string): StoredPartition {
  const json = new ZnodeJson(partitionStatePath(topic, index), data, STATE_VERSION);
  return {
    index,
    replicas: json.integers("replicas"),
    adding: json.integers("adding_replicas"),
    removing: json.integers("removing_replicas"),
    leader: json.integer("leader"),
    leaderEpoch: json.integer("leader_epoch"),
    partitionEpoch: json.integer("partition_epoch"),
    isr: json.integers("isr"),
    eligible: json.integers("eligible"),
    lastKnown: json.integers("last_known"),
    offline: json.integers("offline"),
    coordinator: json.integer("coordinator"),
    minIsr: json.integer("min_isr"),
    lostData: json.integers("lost_data"),
    missing: decodeMissing(json),
    uncleanEpoch: json.integer("unclean_epoch", 0),
  };
}
