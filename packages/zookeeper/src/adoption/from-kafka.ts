/** Reads the znodes of a Kafka cluster. */
import { type Acl, type BrokerId, defaultMinIsr, NOBODY, type TopicId } from "@millrace/metadata";
import { nameList } from "@millrace/runtime";
import { type ClusterContents, configsIn, type StoredTopic } from "../image/stored-cluster.ts";
import { ACL_FOLDERS, decodeAcls } from "../layout/acls.ts";
import { CONTROLLER_PATH } from "../layout/controller.ts";
import { partitionStatePath, type StoredPartition, TOPICS_PATH, topicPath } from "../layout/topics.ts";
import { ZnodeJson } from "../layout/znode-json.ts";
import { parentOf } from "../requests.ts";

export type Znodes = ReadonlyMap<string, string>;

const DELETIONS_PATH = "/admin/delete_topics";
const REASSIGNMENT_PATH = "/admin/reassign_partitions";
const MIGRATION_PATH = "/migration";
const TOPIC_VERSION = 3;
const STATE_VERSION = 1;
const CONTROLLER_VERSION = 2;

function childrenOf(nodes: Znodes, parent: string): string[] {
  return [...nodes.keys()].flatMap((path) =>
    parentOf(path) === parent ? path.slice(parent.length + 1) : [],
  );
}

function topicJson(nodes: Znodes, name: string): ZnodeJson {
  return new ZnodeJson(topicPath(name), nodes.get(topicPath(name)) ?? "", TOPIC_VERSION);
}

/**
 * Only Kafka's ISR is sure to have every committed record, so those replicas become the eligible ones. The
 * controller elects one whose broker stopped cleanly, or else compares the logs of them all.
 */
function partitionOf(nodes: Znodes, topic: string, index: number, replicas: BrokerId[]): StoredPartition {
  const path = partitionStatePath(topic, index);
  const data = nodes.get(path);
  const state = data ? new ZnodeJson(path, data, STATE_VERSION) : undefined;
  const eligible = replicas.filter((id) => state?.integers("isr").includes(id));
  const leaderEpoch = state === undefined ? 0 : state.integer("leader_epoch") + 1;
  return {
    index,
    replicas,
    adding: [],
    removing: [],
    leader: NOBODY,
    leaderEpoch,
    partitionEpoch: 0,
    // With no state it has never had a leader, and empty logs are all in sync.
    isr: state === undefined ? replicas : [],
    eligible,
    lastKnown: state !== undefined && eligible.length === 0 ? replicas : [],
    offline: [],
    coordinator: NOBODY,
    minIsr: defaultMinIsr(replicas.length),
    lostData: [],
    missing: [],
    // Kafka keeps no record of unclean elections, so whatever a follower drops of Kafka's records is set aside.
    uncleanEpoch: leaderEpoch,
  };
}

function topicOf(nodes: Znodes, name: string, newTopicId: () => TopicId): StoredTopic {
  const json = topicJson(nodes, name);
  const entries = Object.entries(Object(json.value("partitions")));
  if (entries.some(([key], index) => key !== String(index))) throw json.malformed("partitions");
  return {
    // There is none until inter.broker.protocol.version has reached 2.8.
    id: json.string("topic_id", "") || newTopicId(),
    name,
    partitions: entries.map(([, ids], index) =>
      partitionOf(nodes, name, index, json.integers("partitions", ids)),
    ),
  };
}

/** A name with a slash in it is several nodes, of which all but the last may be empty. */
function aclsIn(nodes: Znodes): Acl[] {
  return ACL_FOLDERS.flatMap((folder) => {
    const prefix = `${folder.path}/`;
    return [...nodes].flatMap(([path, data]) =>
      path.startsWith(prefix) && data !== ""
        ? decodeAcls(folder, path.slice(prefix.length), data, false)
        : [],
    );
  });
}

export function kafkaContentsOf(nodes: Znodes, newTopicId: () => TopicId): ClusterContents {
  const topics = childrenOf(nodes, TOPICS_PATH).map((name) => topicOf(nodes, name, newTopicId));
  return { topics, configs: configsIn(nodes), acls: aclsIn(nodes), tombstones: [] };
}

function isMigrating(nodes: Znodes): boolean {
  const data = nodes.get(CONTROLLER_PATH);
  const controller = data ? new ZnodeJson(CONTROLLER_PATH, data, CONTROLLER_VERSION) : undefined;
  return nodes.has(MIGRATION_PATH) || (controller?.integer("kraftControllerEpoch", -1) ?? -1) > -1;
}

/** Work that Kafka has to end before its cluster can be adopted. Each says the cause and the way out. */
export function* unfinishedKafkaWork(nodes: Znodes): Generator<string> {
  if (isMigrating(nodes)) {
    yield `A migration to KRaft has begun, so ZooKeeper may be out of date. Revert the migration as Kafka's manual says, which ends by deleting ${MIGRATION_PATH}. If it was finalized, copy the data with MirrorMaker instead.`;
  }
  const moving = childrenOf(nodes, TOPICS_PATH).filter((name) => {
    const json = topicJson(nodes, name);
    const lists = ["adding_replicas", "removing_replicas"].map((field) => Object(json.value(field)));
    return lists.some((byIndex) => Object.values(byIndex).flat().length > 0);
  });
  if (moving.length > 0 || nodes.has(REASSIGNMENT_PATH)) {
    yield `A reassignment is under way (${nameList(moving) || REASSIGNMENT_PATH}). Let Kafka finish it, or cancel it with kafka-reassign-partitions.sh --cancel.`;
  }
  const deleting = childrenOf(nodes, DELETIONS_PATH);
  if (deleting.length > 0) {
    yield `Kafka has not finished deleting ${nameList(deleting)}. Run it with every broker up until it has. To keep a topic instead, delete its node under ${DELETIONS_PATH}.`;
  }
}
