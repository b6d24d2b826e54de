/** The state that one controller stores for the next. Only the producer id block is also in Kafka's layout. */
import type { FeatureLevels, Member, MemberKey, Role, TopicId } from "@millrace/metadata";
import { OperatingFault } from "@millrace/runtime";
import { ZnodeJson } from "./znode-json.ts";

const CONTROLLER_STATE_PATH = "/millrace_controller";
/** Its version counts the active controller's multis, which tells whether one with no reply was applied. */
export const WRITE_COUNTER_PATH = `${CONTROLLER_STATE_PATH}/writes`;
export const ADMISSIONS_PATH = `${CONTROLLER_STATE_PATH}/admitted`;
export const TOMBSTONES_PATH = `${CONTROLLER_STATE_PATH}/deleted_topics`;
/** Not Kafka's /feature, where a name that Kafka 3.9 does not know would stop its brokers from starting again. */
export const FEATURES_PATH = `${CONTROLLER_STATE_PATH}/features`;
export const PRODUCER_ID_BLOCK_PATH = "/latest_producer_id_block";

/** Beyond these the oldest is forgotten, and a broker that was down all that time keeps that topic's files. */
export const MAX_TOMBSTONES = 20_000;

const ADMISSION_VERSION = 1;
const FEATURES_VERSION = 1;
const PRODUCER_ID_BLOCK_VERSION = 1;

/** The last incarnation of a member whose hello was acted on. */
export interface Admission extends Pick<Member, "role" | "id" | "epoch" | "rack" | "defaults"> {
  readonly isFenced: boolean;
  readonly isShuttingDown: boolean;
  /** By directory id, the newest broker epoch that each log folder had recorded. Release 0.1.0 kept none. */
  readonly logDirEpochs?: Readonly<Record<string, number>> | undefined;
  /** Those that its Hello named. Release 0.1.0 kept none. */
  readonly features?: FeatureLevels | undefined;
}

export function admissionsPath(role: Role): string {
  return `${ADMISSIONS_PATH}/${role}s`;
}

export function admissionPath({ role, id }: MemberKey): string {
  return `${admissionsPath(role)}/${id}`;
}

export function encodeAdmission(admission: Admission): string {
  const { epoch, rack, defaults, isFenced, isShuttingDown, logDirEpochs } = admission;
  return JSON.stringify({
    version: ADMISSION_VERSION,
    epoch,
    rack,
    defaults,
    fenced: isFenced,
    handing_over: isShuttingDown,
    log_dir_epochs: logDirEpochs,
    features: admission.features,
  });
}

export function decodeAdmission({ role, id }: MemberKey, data: string): Admission {
  const json = new ZnodeJson(admissionPath({ role, id }), data, ADMISSION_VERSION);
  return {
    role,
    id,
    epoch: json.integer("epoch"),
    rack: json.string("rack"),
    defaults: Object.fromEntries(json.stringMap("defaults")),
    isFenced: json.value("fenced") === true,
    isShuttingDown: json.value("handing_over") === true,
    logDirEpochs: json.integerRecord("log_dir_epochs"),
    features: json.integerRecord("features"),
  };
}

export function encodeFeatures(finalized: FeatureLevels): string {
  return JSON.stringify({ version: FEATURES_VERSION, features: finalized });
}

export function decodeFeatures(data: string): FeatureLevels {
  const json = new ZnodeJson(FEATURES_PATH, data, FEATURES_VERSION);
  const finalized = json.integerRecord("features");
  if (finalized === undefined) throw json.malformed("features");
  return finalized;
}

/** The proof that a topic was deleted. It is all in the node's name, so that one listing reads them all. */
export interface Tombstone {
  /** Rises with each deletion. */
  readonly serial: number;
  readonly topicId: TopicId;
}

export function tombstonePath({ serial, topicId }: Tombstone): string {
  return `${TOMBSTONES_PATH}/${serial}.${topicId}`;
}

export function decodeTombstone(name: string): Tombstone {
  const [, serial, topicId] = /^(\d+)\.([\w-]{22})$/.exec(name) ?? [];
  if (topicId === undefined)
    throw new OperatingFault(`ZooKeeper ${TOMBSTONES_PATH}/${name} does not name a topic id.`);
  return { serial: Number(serial), topicId };
}

export interface ProducerIdBlock {
  readonly firstId: number;
  readonly count: number;
}

export function encodeProducerIdBlock({ firstId, count }: ProducerIdBlock, controllerId: number): string {
  return JSON.stringify({
    version: PRODUCER_ID_BLOCK_VERSION,
    broker: controllerId,
    block_start: String(firstId),
    block_end: String(firstId + count - 1),
  });
}

/** The first id that has never been given out. */
export function decodeNextProducerId(data: string): number {
  const json = new ZnodeJson(PRODUCER_ID_BLOCK_PATH, data, PRODUCER_ID_BLOCK_VERSION);
  const end = json.string("block_end");
  if (!/^\d{1,15}$/.test(end)) throw json.malformed("block_end");
  return Number(end) + 1;
}
