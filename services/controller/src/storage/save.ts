import type { EntityType } from "@millrace/metadata";
import {
  aclPath,
  admissionPath,
  configPath,
  encodeAcls,
  encodeAdmission,
  encodeEntity,
  encodePartitionState,
  encodeProducerIdBlock,
  encodeTopic,
  type Op,
  PRODUCER_ID_BLOCK_PATH,
  partitionStatePath,
  tombstonePath,
  topicPath,
  type WritePlan,
} from "@millrace/zookeeper";
import type { Changes } from "../state/changes.ts";
import type { ClusterState } from "../state/cluster-state.ts";

/** So many are encoded in one turn of the event loop. */
const PARTITIONS_PER_STEP = 2500;

export interface EpochInfo {
  readonly controllerId: number;
  readonly controllerEpoch: number;
}

export function eraseTopic(plan: WritePlan, name: string): void {
  plan.remove(configPath("topics", name));
  plan.remove(topicPath(name));
}

function saveConfig(plan: WritePlan, state: ClusterState, type: EntityType, name: string): void {
  const path = configPath(type, name);
  // As in Kafka, every topic has a config node. A user's node may be the parent of its clients' nodes.
  const isNeeded =
    state.configs(type).has(name) || (type === "topics" ? state.topics.has(name) : plan.hasChildren(path));
  if (isNeeded) plan.put(path, encodeEntity({ type, name, values: state.config(type, name) }));
  else plan.remove(path);
}

/**
 * The ops for one batch, ordered so that the next controller can start from any prefix of them:
 * a tombstone comes before its topic's removal, a config before its topic, a topic before its partitions,
 * and an admission after all of its consequences. A large batch is yielded in steps, each to be written before
 * the next is encoded. The last ops stay in the plan.
 */
export function* opsFor(
  plan: WritePlan,
  state: ClusterState,
  changes: Changes,
  epochInfo: EpochInfo,
): Generator<Op[]> {
  for (const { name, tombstone } of changes.deletedTopics) {
    plan.put(tombstonePath(tombstone), "");
    eraseTopic(plan, name);
  }
  for (const tombstone of changes.expiredTombstones) plan.remove(tombstonePath(tombstone));
  for (const { type, name } of changes.configs.values()) saveConfig(plan, state, type, name);
  for (const { id, name, partitions } of changes.assignments)
    plan.put(topicPath(name), encodeTopic(id, partitions));
  let partitionCount = 0;
  for (const [{ name, partitions }, indexes] of changes.partitions) {
    for (const partition of [...indexes].flatMap((index) => partitions[index] ?? [])) {
      plan.put(
        partitionStatePath(name, partition.index),
        encodePartitionState(partition, epochInfo.controllerEpoch),
      );
      if (++partitionCount % PARTITIONS_PER_STEP === 0) yield plan.takeOps();
    }
  }
  for (const [path, resource] of new Map([...changes.acls.values()].map((acl) => [aclPath(acl), acl]))) {
    const acls = state.acls.on(resource);
    if (acls.size > 0) plan.put(path, encodeAcls(acls.values()));
    else plan.remove(path);
  }
  if (changes.producerIds)
    plan.put(PRODUCER_ID_BLOCK_PATH, encodeProducerIdBlock(changes.producerIds, epochInfo.controllerId));
  for (const key of changes.admissions.values()) {
    const record = state.members.get(key);
    if (record === undefined) plan.remove(admissionPath(key));
    else plan.put(admissionPath(key), encodeAdmission(record));
  }
}
