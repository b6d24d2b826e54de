/** Reads all that an adoption or its undoing needs to know of a store, and changes nothing. */
import type { BrokerId, TopicId } from "@millrace/metadata";
import { OperatingFault } from "@millrace/runtime";
import { readChunks } from "../chunks.ts";
import { CLUSTER_ROOTS, contentsOf, type StoredCluster } from "../image/stored-cluster.ts";
import { ADOPTION_SOURCE_PATH, KAFKA_FEATURES_PATH } from "../layout/adoption.ts";
import {
  CLUSTER_ID_PATH,
  CONTROLLER_EPOCH_PATH,
  CONTROLLER_PATH,
  decodeClusterId,
  decodeControllerEpoch,
} from "../layout/controller.ts";
import {
  decodeFeatures,
  decodeNextProducerId,
  FEATURES_PATH,
  PRODUCER_ID_BLOCK_PATH,
} from "../layout/controller-state.ts";
import { memberPath, membersPath, ROLES } from "../layout/members.ts";
import { ZnodeJson } from "../layout/znode-json.ts";
import { readTrees, syncWithLeader } from "../recipes.ts";
import type { Session } from "../store.ts";
import { kafkaContentsOf, unfinishedKafkaWork, type Znodes } from "./from-kafka.ts";
import { type AdoptionStatus, readAdoptionStatus } from "./status.ts";
import { FEATURES_THAT_KAFKA_LACKS } from "./to-kafka.ts";

const COPY_VERSION = 1;
/** All that an adoption reads or rewrites. */
const ROOTS = [
  ...CLUSTER_ROOTS,
  "/admin",
  "/migration",
  CLUSTER_ID_PATH,
  CONTROLLER_PATH,
  CONTROLLER_EPOCH_PATH,
  FEATURES_PATH,
  KAFKA_FEATURES_PATH,
  PRODUCER_ID_BLOCK_PATH,
];

export interface Registered {
  readonly kafkaBrokerIds: readonly BrokerId[];
  /** Such as "controller 1". */
  readonly services: readonly string[];
}

export interface StoreSurvey extends AdoptionStatus, Registered {
  /** As Millrace stores it, whichever form the znodes have. */
  readonly cluster: StoredCluster;
  /** What it was read from. After an interrupted rewrite, these are the znodes from before it. */
  readonly znodes: Znodes;
  /** The version of /controller_epoch before they were read. Every election changes it. */
  readonly epochVersion: number;
  readonly unfinishedKafkaWork: readonly string[];
  /** Those that Kafka lacks, and that are on or about to be. */
  readonly enabledFeatures: readonly string[];
}

export function encodeZnodeCopy(znodes: Znodes): string {
  return `${JSON.stringify({ version: COPY_VERSION, znodes: Object.fromEntries(znodes) }, null, 1)}\n`;
}

async function readSource(session: Session): Promise<Znodes> {
  const path = ADOPTION_SOURCE_PATH;
  const names = ((await session.children(path)) ?? []).sort((a, b) => Number(a) - Number(b));
  const text = names.length === 0 ? "" : (await readChunks(session, path, names)).toString();
  return new ZnodeJson(path, text, COPY_VERSION).stringMap("znodes");
}

export async function readRegistered(session: Session): Promise<Registered> {
  const kafkaBrokerIds: BrokerId[] = [];
  const services: string[] = [];
  for (const role of ROLES) {
    for (const id of ((await session.children(membersPath(role))) ?? []).map(Number)) {
      const path = memberPath({ role, id });
      const node = await session.get(path);
      if (node === undefined) continue;
      if (new ZnodeJson(path, node.data, Infinity).value("rpc_address") === undefined)
        kafkaBrokerIds.push(id);
      else services.push(`${role} ${id}`);
    }
  }
  return { kafkaBrokerIds, services };
}

export async function surveyStore(session: Session, newTopicId: () => TopicId): Promise<StoreSurvey> {
  await syncWithLeader(session);
  const epochStat = await session.exists(CONTROLLER_EPOCH_PATH);
  const registered = await readRegistered(session);
  const { adoption, isKafkas } = await readAdoptionStatus(session);
  const isInterrupted = adoption !== undefined && adoption.phase !== "adopted";
  const znodes = isInterrupted ? await readSource(session) : await readTrees(session, ROOTS);
  const [clusterId, epoch, block, features] = [
    CLUSTER_ID_PATH,
    CONTROLLER_EPOCH_PATH,
    PRODUCER_ID_BLOCK_PATH,
    FEATURES_PATH,
  ].map((path) => znodes.get(path));
  if (!clusterId || !epoch || epochStat === undefined)
    throw new OperatingFault(
      "zookeeper.connect: no cluster has run there. Check the address and its chroot.",
    );

  const isKafkaForm = isKafkas || adoption?.phase === "adopting";
  const finalized = features && !isKafkaForm ? decodeFeatures(features) : {};
  return {
    ...registered,
    adoption,
    isKafkas,
    cluster: {
      ...(isKafkaForm ? kafkaContentsOf(znodes, newTopicId) : contentsOf(znodes)),
      clusterId: decodeClusterId(clusterId),
      controllerEpoch: decodeControllerEpoch(epoch),
      // Kafka creates the node empty.
      nextProducerId: block ? decodeNextProducerId(block) : 0,
    },
    znodes,
    epochVersion: epochStat.version,
    unfinishedKafkaWork: isKafkaForm ? [...unfinishedKafkaWork(znodes)] : [],
    enabledFeatures: Object.keys(FEATURES_THAT_KAFKA_LACKS).filter(
      (name) => (finalized[name] ?? 0) > 0 || adoption?.heldFeatures.includes(name) === false,
    ),
  };
}
