/** What shows whether the store holds all that a service has seen. */
import type { BrokerId, MemberKey, Position } from "@millrace/metadata";
import type { Random } from "@millrace/runtime";
import { ROLES } from "./members.ts";
import { ZnodeJson } from "./znode-json.ts";

/** The epoch history: one child, named EPOCH.NONCE, for each elected controller, with the last sequence it stored. */
export const EPOCH_HISTORY_PATH = "/millrace_controller/terms";
/** Beyond these the oldest is forgotten. */
export const MAX_EPOCH_HISTORY = 256;

export const RECOVERY_PATH = "/millrace_recovery";
/** An ephemeral child for each service that has seen more than the store holds. */
export const STALE_REPORTS_PATH = `${RECOVERY_PATH}/witnesses`;
/** Exists while a recovery is under way. */
export const OPEN_RECOVERY_PATH = `${RECOVERY_PATH}/open`;
export const LAST_RECOVERY_PATH = `${RECOVERY_PATH}/last`;
export const RECOVERY_LOCK_PATH = `${RECOVERY_PATH}/lock`;
export const RECOVERY_SOURCES_PATH = `${RECOVERY_PATH}/sources`;

const VERSION = 1;
const SEQUENCES_PER_EPOCH = 2 ** 32;
const MAX_NONCE = 2 ** 21 - 1;

/**
 * A restored store gives out controller epochs again, so each elected controller also draws a random nonce, the upper part of
 * all of its sequences. Release 0.1.0 counts from zero, and so its nonce is 0.
 */
export function drawEpochNonce(random: Random): number {
  return 1 + (random.bytes(4).readUInt32BE() % MAX_NONCE);
}

export function firstSequenceOf(nonce: number): number {
  return nonce * SEQUENCES_PER_EPOCH;
}

export function epochNonceOf({ sequence }: Position): number {
  return Math.floor(sequence / SEQUENCES_PER_EPOCH);
}

/** EPOCH.NONCE */
export function epochEntryName(position: Position): string {
  return `${position.controllerEpoch}.${epochNonceOf(position)}`;
}

export function epochOfEntry(name: string): number {
  return Number.parseInt(name, 10);
}

export function epochEntryPath(name: string): string {
  return `${EPOCH_HISTORY_PATH}/${name}`;
}

export function encodeEpochEntry({ sequence }: Position): string {
  return JSON.stringify({ version: VERSION, sequence });
}

export function decodeEpochEntry(name: string, data: string): number {
  return new ZnodeJson(epochEntryPath(name), data, VERSION).integer("sequence");
}

/** The furthest that a service has followed a cluster's metadata. */
export interface SeenPosition {
  readonly clusterId: string;
  readonly position: Position;
}

export interface StaleStoreReport extends MemberKey, SeenPosition {}

function positionIn(json: ZnodeJson, name: string, value: unknown = json.value(name)): Position {
  const { controllerEpoch, sequence } = Object(value);
  if (![controllerEpoch, sequence].every(Number.isSafeInteger)) throw json.malformed(name);
  return { controllerEpoch, sequence };
}

export function encodeStaleReport({ role, id, clusterId, position }: StaleStoreReport): string {
  return JSON.stringify({ version: VERSION, role, id, cluster_id: clusterId, position });
}

export function decodeStaleReport(path: string, data: string): StaleStoreReport {
  const json = new ZnodeJson(path, data, VERSION);
  const role = ROLES.find((each) => each === json.value("role"));
  if (role === undefined) throw json.malformed("role");
  const clusterId = json.string("cluster_id");
  return { role, id: json.integer("id"), clusterId, position: positionIn(json, "position") };
}

export interface OpenRecovery {
  readonly clusterId: string;
  /** The store's controller epoch when it began, or -1 if the store held nothing of this cluster. */
  readonly storeEpoch: number;
  /** Brokers that the operator has given up on. */
  readonly without: readonly BrokerId[];
  /** Brokers that it still waits for, as of its last step. */
  readonly awaited: readonly BrokerId[];
}

export function encodeOpenRecovery({ clusterId, storeEpoch, without, awaited }: OpenRecovery): string {
  return JSON.stringify({
    version: VERSION,
    cluster_id: clusterId,
    store_epoch: storeEpoch,
    without,
    awaited,
  });
}

export function decodeOpenRecovery(data: string): OpenRecovery {
  const json = new ZnodeJson(OPEN_RECOVERY_PATH, data, VERSION);
  return {
    clusterId: json.string("cluster_id"),
    storeEpoch: json.integer("store_epoch"),
    without: json.integers("without", json.value("without") ?? null),
    awaited: json.integers("awaited", json.value("awaited") ?? null),
  };
}

export interface FinishedRecovery {
  /** Above every controller epoch from before it, and below every later one. */
  readonly controllerEpoch: number;
  /** The position of the copy that it started from. */
  readonly basePosition: Position;
  /** How far each broker had come whose folders it took into account. */
  readonly positions: ReadonlyMap<BrokerId, Position>;
  /** Added to the zxid of each registration, since zxids start again in a new ZooKeeper. */
  readonly memberEpochOffset: number;
}

export function encodeFinishedRecovery(recovery: FinishedRecovery): string {
  return JSON.stringify({
    version: VERSION,
    controller_epoch: recovery.controllerEpoch,
    base_position: recovery.basePosition,
    positions: Object.fromEntries(recovery.positions),
    member_epoch_offset: recovery.memberEpochOffset,
  });
}

export function decodeFinishedRecovery(data: string): FinishedRecovery {
  const json = new ZnodeJson(LAST_RECOVERY_PATH, data, VERSION);
  const positions = Object.entries(Object(json.value("positions")));
  return {
    controllerEpoch: json.integer("controller_epoch"),
    basePosition: positionIn(json, "base_position"),
    positions: new Map(positions.map(([id, value]) => [Number(id), positionIn(json, "positions", value)])),
    memberEpochOffset: json.integer("member_epoch_offset"),
  };
}
