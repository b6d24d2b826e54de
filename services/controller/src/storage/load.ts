import { ENTITY_TYPES, type EntityType } from "@millrace/metadata";
import type { Settings } from "@millrace/runtime";
import {
  ACL_FOLDERS,
  admissionsPath,
  CLUSTER_ID_PATH,
  configPath,
  configsPath,
  decodeAcls,
  decodeAdmission,
  decodeClusterId,
  decodeEntity,
  decodeNextProducerId,
  decodePartitionState,
  decodeTombstone,
  decodeTopic,
  EPOCH_HISTORY_PATH,
  encodeTopic,
  ensurePath,
  epochEntryPath,
  epochOfEntry,
  FEATURES_PATH,
  MAX_EPOCH_HISTORY,
  mapInChunks,
  membersPath,
  PRODUCER_ID_BLOCK_PATH,
  partitionStatePath,
  ROLES,
  readAdoption,
  retrying,
  type Session,
  TOMBSTONES_PATH,
  TOPICS_PATH,
  topicPath,
  WRITE_COUNTER_PATH,
  WritePlan,
} from "@millrace/zookeeper";
import { newPartition, type Partition } from "../partitions/partition.ts";
import { policyLookup } from "../state/cluster-settings.ts";
import { ClusterState } from "../state/cluster-state.ts";
import type { TopicRecord } from "../state/topic-record.ts";
import { loadFeatures } from "./features.ts";
import { eraseTopic } from "./save.ts";

const BASE_PATHS = [
  ...ROLES.map(membersPath),
  ...ENTITY_TYPES.map(configsPath),
  TOPICS_PATH,
  TOMBSTONES_PATH,
  WRITE_COUNTER_PATH,
  "/cluster",
];

/** Reads nodes, and tells the plan of each one that it finds. */
class ZnodeReader {
  readonly plan = new WritePlan();
  readonly #session: Session;

  constructor(session: Session) {
    this.#session = session;
  }

  async data(path: string): Promise<string | undefined> {
    const node = await retrying(() => this.#session.get(path));
    if (node !== undefined) this.plan.markExisting(path);
    return node?.data;
  }

  async names(path: string): Promise<string[]> {
    const names = await retrying(() => this.#session.children(path));
    if (names !== undefined) this.plan.markExisting(path);
    for (const name of names ?? []) this.plan.markExisting(`${path}/${name}`);
    return names ?? [];
  }

  async folder(path: string): Promise<{ name: string; data: string }[]> {
    return mapInChunks(await this.names(path), async (name) => ({
      name,
      data: (await this.data(`${path}/${name}`)) ?? "",
    }));
  }
}

async function loadConfigs(reader: ZnodeReader, state: ClusterState, type: EntityType): Promise<void> {
  const entities = await reader.folder(configsPath(type));
  const clients = await mapInChunks(type === "users" ? entities : [], async (user) => {
    const found = await reader.folder(configPath(type, `${user.name}/clients`));
    return found.map(({ name, data }) => ({ name: `${user.name}/clients/${name}`, data }));
  });
  for (const { name, data } of [...entities, ...clients.flat()]) {
    const entity = decodeEntity(type, name, data);
    state.setConfig(type, entity.name, entity.values);
  }
}

async function loadAcls(reader: ZnodeReader, state: ClusterState): Promise<void> {
  await mapInChunks(["/kafka-acl", "/kafka-acl-extended"], (root) => reader.names(root));
  await mapInChunks(ACL_FOLDERS, async (folder) => {
    for (const { name, data } of await reader.folder(folder.path)) {
      for (const acl of decodeAcls(folder, name, data)) state.acls.add(acl);
    }
  });
}

async function loadControllerRecords(reader: ZnodeReader, state: ClusterState): Promise<void> {
  await mapInChunks(ROLES, async (role) => {
    for (const { name, data } of await reader.folder(admissionsPath(role))) {
      const admission = decodeAdmission({ role, id: Number(name) }, data);
      state.members.put({ ...admission, member: undefined, stream: 0, isConnected: false });
    }
  });
  const tombstones = (await reader.names(TOMBSTONES_PATH)).map(decodeTombstone);
  for (const tombstone of tombstones.sort((a, b) => a.serial - b.serial)) state.addTombstone(tombstone);
  const block = await reader.data(PRODUCER_ID_BLOCK_PATH);
  if (block !== undefined) state.nextProducerId = decodeNextProducerId(block);
}

/** Trims the history of controller epochs, to leave room for the one that is beginning. */
async function forgetOldTerms(reader: ZnodeReader): Promise<void> {
  const newestFirst = (await reader.names(EPOCH_HISTORY_PATH)).sort(
    (a, b) => epochOfEntry(b) - epochOfEntry(a),
  );
  for (const name of newestFirst.slice(MAX_EPOCH_HISTORY - 1)) reader.plan.remove(epochEntryPath(name));
}

/** What an earlier controller left half written in a topic. */
interface Unfinished {
  readonly topic: TopicRecord;
  /** Partitions with no state. Nobody has heard of them, so they start afresh. */
  readonly stateless: readonly Partition[];
}

async function loadTopics(reader: ZnodeReader, state: ClusterState): Promise<Unfinished[]> {
  const found = await mapInChunks(await reader.folder(TOPICS_PATH), async ({ name, data }) => {
    const { id, replicas } = decodeTopic(name, data);
    await reader.names(`${topicPath(name)}/partitions`);
    const states = await mapInChunks([...replicas.keys()], (index) =>
      reader.data(partitionStatePath(name, index)),
    );
    return { name, data, id, replicas, states };
  });
  const policyOf = policyLookup(state);
  return found.flatMap(({ name, data, id, replicas, states }) => {
    if (state.tombstone(id) !== undefined) {
      eraseTopic(reader.plan, name);
      return [];
    }
    const topic = state.addTopic(id, name);
    for (const [index, ids] of replicas.entries()) {
      const stored = states[index];
      state.putPartition(
        topic,
        stored ? decodePartitionState(name, index, stored) : newPartition(index, ids, policyOf(name)),
      );
    }
    const stateless = topic.partitions.filter(({ index }) => !states[index]);
    return stateless.length > 0 || encodeTopic(id, topic.partitions) !== data ? [{ topic, stateless }] : [];
  });
}

export interface LoadedCluster {
  /** Its changes, and the plan's ops, finish what an earlier controller left half written. */
  readonly state: ClusterState;
  readonly plan: WritePlan;
  readonly clusterId: string | undefined;
}

export async function loadCluster(session: Session, settings: Settings): Promise<LoadedCluster> {
  const state = new ClusterState(settings);
  const reader = new ZnodeReader(session);
  await mapInChunks(BASE_PATHS, (path) => ensurePath(session, path));
  for (const path of BASE_PATHS) reader.plan.markExisting(path);
  const [clusterId, features, adoption] = await Promise.all([
    reader.data(CLUSTER_ID_PATH),
    reader.data(FEATURES_PATH),
    retrying(() => readAdoption(session)),
    loadControllerRecords(reader, state),
    loadAcls(reader, state),
    forgetOldTerms(reader),
    mapInChunks(ENTITY_TYPES, (type) => loadConfigs(reader, state, type)),
  ]);
  const unfinished = await loadTopics(reader, state);

  state.takeChanges();
  loadFeatures(state, features, adoption?.heldFeatures ?? []);
  for (const { topic, stateless } of unfinished) {
    state.changes.assignments.add(topic);
    for (const partition of stateless) state.putPartition(topic, partition);
  }
  for (const name of state.configs("topics").keys())
    if (!state.topics.has(name)) state.setConfig("topics", name, {});
  return {
    state,
    plan: reader.plan,
    clusterId: clusterId === undefined ? undefined : decodeClusterId(clusterId),
  };
}
