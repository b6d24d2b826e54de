/** The one way to check and store a whole cluster, wherever its image came from. */
import {
  type Acl,
  ENTITY_TYPES,
  type EntityConfig,
  NOBODY,
  type TopicId,
  topicNameProblem,
} from "@millrace/metadata";
import { groupBy, OperatingFault } from "@millrace/runtime";
import { ACL_FOLDERS, aclPath, decodeAcls, encodeAcls } from "../layout/acls.ts";
import { configPath, configsPath, decodeEntity, encodeConfig, encodeEntity } from "../layout/configs.ts";
import { CLUSTER_ID_PATH, encodeClusterId } from "../layout/controller.ts";
import {
  admissionsPath,
  decodeTombstone,
  encodeProducerIdBlock,
  PRODUCER_ID_BLOCK_PATH,
  TOMBSTONES_PATH,
  type Tombstone,
  tombstonePath,
} from "../layout/controller-state.ts";
import { ROLES } from "../layout/members.ts";
import {
  decodePartitionState,
  decodeTopic,
  encodePartitionState,
  encodeTopic,
  partitionStatePath,
  type StoredPartition,
  TOPICS_PATH,
  topicPath,
} from "../layout/topics.ts";
import { ensurePath, mapInChunks, readTrees } from "../recipes.ts";
import { isValidPath, parentOf } from "../requests.ts";
import type { Session } from "../store.ts";
import { MAX_ZNODE_BYTES, splitIntoMultis, WritePlan } from "./write-plan.ts";

export interface StoredTopic {
  readonly id: TopicId;
  readonly name: string;
  readonly partitions: readonly StoredPartition[];
}

export interface ClusterContents {
  readonly topics: readonly StoredTopic[];
  readonly configs: readonly EntityConfig[];
  readonly acls: readonly Acl[];
  /** The oldest first. */
  readonly tombstones: readonly Tombstone[];
}

export interface StoredCluster extends ClusterContents {
  readonly clusterId: string;
  readonly controllerEpoch: number;
  readonly nextProducerId: number;
}

const MAX_EPOCH = 2 ** 31 - 1;
const MAX_PRODUCER_ID = 10 ** 15;
const ID = /^[\w-]{22}$/;

/** Everything below these is replaced. Admissions are too, by none: every member is admitted afresh. */
export const CLUSTER_ROOTS = [
  TOPICS_PATH,
  TOMBSTONES_PATH,
  ...ENTITY_TYPES.map(configsPath),
  ...ACL_FOLDERS.map(({ path }) => path),
  ...ROLES.map(admissionsPath),
];

function partitionProblem(partition: StoredPartition, index: number): string | undefined {
  const { replicas, adding, removing, isr, eligible, lastKnown, leader } = partition;
  if (partition.index !== index) return "is out of order";
  if (replicas.length === 0 || new Set(replicas).size < replicas.length)
    return "has no replica, or one twice";
  if (!replicas.every((id) => Number.isInteger(id) && id >= 0)) return "has a replica that is no broker id";
  const named = [...adding, ...removing, ...isr, ...eligible, ...lastKnown];
  if (!named.every((id) => replicas.includes(id))) return "names a broker that is not among its replicas";
  if (leader !== NOBODY && !isr.includes(leader)) return "has a leader that is not in sync";
  const epochs = [partition.leaderEpoch, partition.partitionEpoch];
  return epochs.every((epoch) => Number.isInteger(epoch) && epoch >= 0 && epoch < MAX_EPOCH)
    ? undefined
    : "has an epoch that is out of range";
}

function* problemsOf(cluster: StoredCluster): Generator<string | undefined> {
  if (!(cluster.controllerEpoch < MAX_EPOCH)) yield "The controller epoch is out of range.";
  if (!(cluster.nextProducerId < MAX_PRODUCER_ID)) yield "The next producer id is out of range.";
  const names = new Set<string>();
  const ids = new Set(cluster.tombstones.map(({ topicId }) => topicId));
  for (const { id, name, partitions } of cluster.topics) {
    yield topicNameProblem(name);
    if (names.has(name)) yield `Topic ${name} appears twice.`;
    if (!ID.test(id) || ids.has(id)) yield `Topic ${name} has an id that is invalid, taken or deleted.`;
    if (partitions.length === 0) yield `Topic ${name} has no partitions.`;
    names.add(name);
    ids.add(id);
    for (const [index, partition] of partitions.entries()) {
      const problem = partitionProblem(partition, index);
      if (problem !== undefined) yield `Partition ${name}-${index} ${problem}.`;
    }
  }
  for (const { type, name, values } of cluster.configs) {
    const isValid =
      ENTITY_TYPES.includes(type) && Object.values(values).every((value) => typeof value === "string");
    if (!isValid) yield `The config of ${type}/${name} is invalid.`;
  }
}

function nodesOf(cluster: StoredCluster): Map<string, string> {
  const { clusterId, controllerEpoch, nextProducerId } = cluster;
  const nodes = new Map<string, string>();
  for (const { id, name, partitions } of cluster.topics) {
    nodes.set(configPath("topics", name), encodeConfig({}));
    nodes.set(topicPath(name), encodeTopic(id, partitions));
    for (const partition of partitions)
      nodes.set(partitionStatePath(name, partition.index), encodePartitionState(partition, controllerEpoch));
  }
  for (const entity of cluster.configs) nodes.set(configPath(entity.type, entity.name), encodeEntity(entity));
  for (const [path, acls] of groupBy(cluster.acls, aclPath)) nodes.set(path, encodeAcls(acls));
  for (const tombstone of cluster.tombstones) nodes.set(tombstonePath(tombstone), "");
  if (nextProducerId > 0)
    nodes.set(
      PRODUCER_ID_BLOCK_PATH,
      encodeProducerIdBlock({ firstId: nextProducerId - 1, count: 1 }, NOBODY),
    );
  return nodes.set(CLUSTER_ID_PATH, encodeClusterId(clusterId));
}

function refuse(problem: string): never {
  throw new OperatingFault(`The metadata cannot be stored. ${problem}`);
}

/** Throws unless a controller could load the cluster. Returns its znodes, by path. */
export function checkCluster(cluster: StoredCluster): ReadonlyMap<string, string> {
  for (const problem of problemsOf(cluster)) if (problem !== undefined) refuse(problem);
  const nodes = nodesOf(cluster);
  for (const [path, data] of nodes) {
    if (!isValidPath(path)) refuse(`${JSON.stringify(path)} is not a ZooKeeper path.`);
    if (Buffer.byteLength(data) > MAX_ZNODE_BYTES) refuse(`${path} would be too large for ZooKeeper.`);
  }
  return nodes;
}

/**
 * Makes the store hold this cluster and nothing else, by writing what differs. It takes many writes, so the
 * caller keeps controllers away until it has returned, and repeats it after any failure.
 */
export async function storeCluster(session: Session, cluster: StoredCluster): Promise<void> {
  await storeZnodes(session, checkCluster(cluster));
}

/** The writing half of `storeCluster`, for znodes that `checkCluster` gave. */
export async function storeZnodes(session: Session, wanted: ReadonlyMap<string, string>): Promise<void> {
  const folders = [...CLUSTER_ROOTS, parentOf(CLUSTER_ID_PATH)];
  await mapInChunks(folders, (path) => ensurePath(session, path));
  const found = await readTrees(session, [...CLUSTER_ROOTS, CLUSTER_ID_PATH, PRODUCER_ID_BLOCK_PATH]);
  const plan = new WritePlan();
  for (const path of [...folders, ...found.keys()]) plan.markExisting(path);

  const parents = new Set(CLUSTER_ROOTS);
  for (const path of wanted.keys())
    for (let parent = parentOf(path); parent !== "/"; parent = parentOf(parent)) parents.add(parent);
  for (const [path, data] of found) {
    if (wanted.has(path)) continue;
    if (!parents.has(path)) plan.remove(path);
    else if (data !== "") plan.put(path, "");
  }
  for (const [path, data] of wanted) if (found.get(path) !== data) plan.put(path, data);
  for (const multi of splitIntoMultis(plan.takeOps())) if (multi.length > 0) await session.multi(multi);
}

/** What the store holds. A partition that a controller left without a state is one that nobody has heard of. */
export async function readCluster(session: Session): Promise<ClusterContents> {
  return contentsOf(await readTrees(session, CLUSTER_ROOTS));
}

/** Each entity that has a config among these znodes. */
export function configsIn(nodes: ReadonlyMap<string, string>): EntityConfig[] {
  return ENTITY_TYPES.flatMap((type) => {
    const prefix = `${configsPath(type)}/`;
    return [...nodes]
      .filter(([path]) => path.startsWith(prefix))
      .map(([path, data]) => decodeEntity(type, path.slice(prefix.length), data))
      .filter(({ values }) => Object.keys(values).length > 0);
  });
}

/** Reads znodes that were fetched already, by path. */
export function contentsOf(nodes: ReadonlyMap<string, string>): ClusterContents {
  const byParent = groupBy(nodes, ([path]) => parentOf(path));
  const below = (parent: string): [name: string, data: string][] =>
    (byParent.get(parent) ?? []).map(([path, data]) => [path.slice(parent.length + 1), data]);

  const tombstones = below(TOMBSTONES_PATH)
    .map(([name]) => decodeTombstone(name))
    .sort((a, b) => a.serial - b.serial);
  const deleted = new Set(tombstones.map(({ topicId }) => topicId));
  const topics = below(TOPICS_PATH).flatMap(([name, data]) => {
    const { id, replicas } = decodeTopic(name, data);
    const partitions: StoredPartition[] = [];
    for (const index of replicas.keys()) {
      const state = nodes.get(partitionStatePath(name, index));
      if (!state) break;
      partitions.push(decodePartitionState(name, index, state));
    }
    return deleted.has(id) || partitions.length === 0 ? [] : { id, name, partitions };
  });
  const acls = ACL_FOLDERS.flatMap((folder) =>
    below(folder.path).flatMap(([name, data]) => decodeAcls(folder, name, data)),
  );
  return { topics, configs: configsIn(nodes), acls, tombstones };
}
