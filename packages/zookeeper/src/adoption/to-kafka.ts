/** Writes a cluster's znodes as Kafka reads them. */
import { type BrokerId, NOBODY, SHARE_STATE_TOPIC, TOPIC_CONFIGS } from "@millrace/metadata";
import { groupBy, nameList } from "@millrace/runtime";
import { checkCluster, type StoredCluster } from "../image/stored-cluster.ts";
import { aclPath, encodeAcls, kafkaAclPath } from "../layout/acls.ts";
import { partitionStatePath, type StoredPartition } from "../layout/topics.ts";
import { isValidPath } from "../requests.ts";
import type { Znodes } from "./from-kafka.ts";

/** What Kafka 3.9 cannot read or serve. An adopted cluster keeps these off until its operator switches them on. */
export const FEATURES_THAT_KAFKA_LACKS: Readonly<Record<string, string>> = {
  "group.version": "new consumer groups (group.protocol=consumer)",
  "share.version": `share groups, with their topic ${SHARE_STATE_TOPIC}`,
  "transaction.version": "version 2 of transactions",
};

/** The replicas that have every committed record. Empty when only a comparison of logs can tell. */
export function completeReplicas(partition: StoredPartition): readonly BrokerId[] {
  const { isr, eligible, lastKnown, lostData } = partition;
  if (isr.length + eligible.length > 0) return isr.length > 0 ? isr : eligible;
  return lastKnown.length === 1 ? lastKnown.filter((id) => !lostData.includes(id)) : [];
}

export function kafkaZnodesOf(cluster: StoredCluster): Znodes {
  const nodes = new Map(checkCluster(cluster));
  for (const acl of cluster.acls) nodes.delete(aclPath(acl));
  for (const [path, acls] of groupBy(cluster.acls, kafkaAclPath)) nodes.set(path, encodeAcls(acls));
  for (const { name, partitions } of cluster.topics) {
    for (const partition of partitions) {
      const state = {
        controller_epoch: cluster.controllerEpoch,
        leader: NOBODY,
        version: 1,
        leader_epoch: partition.leaderEpoch + 1,
        isr: completeReplicas(partition),
      };
      nodes.set(partitionStatePath(name, partition.index), JSON.stringify(state));
    }
  }
  return nodes;
}

/** What keeps Kafka 3.9 from running this cluster. Each says the cause and the way out. */
export function* wayBackBlockers(cluster: StoredCluster, features: readonly string[]): Generator<string> {
  for (const [name, what] of Object.entries(FEATURES_THAT_KAFKA_LACKS)) {
    if (!features.includes(name)) continue;
    yield `${name} has been switched on, and Kafka 3.9 cannot read what it stores: ${what}. Copy the data to a Kafka cluster with MirrorMaker instead.`;
  }
  const tiering = TOPIC_CONFIGS.remoteStorageEnable.name;
  const tiered = cluster.configs.flatMap((entity) =>
    entity.type === "topics" && entity.values[tiering]?.trim().toLowerCase() === "true" ? entity.name : [],
  );
  if (tiered.length > 0) {
    yield `Tiered storage is on for ${nameList(tiered)}, and Kafka cannot read records that are only remote. Copy each into a topic that is not tiered and delete it, or give up those records by setting ${tiering}=false and remote.log.delete.on.disable=true.`;
  }
  const partitionsWhere = (test: (partition: StoredPartition) => boolean): string =>
    nameList(
      cluster.topics.flatMap(({ name, partitions }) =>
        partitions.filter(test).map(({ index }) => `${name}-${index}`),
      ),
    );
  const moving = partitionsWhere(({ adding, removing }) => adding.length + removing.length > 0);
  if (moving !== "")
    yield `A reassignment is under way (${moving}). Let it finish, or cancel it with "millrace cluster reassign --cancel".`;
  const unsure = partitionsWhere((partition) => completeReplicas(partition).length === 0);
  if (unsure !== "")
    yield `No replica is known to have every record of ${unsure}. Run Millrace until "millrace doctor" finds no partition offline.`;
  const unnamable = cluster.acls
    .filter((acl) => acl.resourceName.includes("/") || !isValidPath(kafkaAclPath(acl)))
    .map(({ resourceName }) => JSON.stringify(resourceName));
  if (unnamable.length > 0)
    yield `Kafka cannot load ACLs for a resource named ${nameList([...new Set(unnamable)])}. Delete them with "millrace acls".`;
}
