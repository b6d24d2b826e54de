import type { FeatureLevels, Member, MemberKey } from "@millrace/metadata";
import { ErrorCode } from "@millrace/protocol";
import type { HandOverRequest } from "@millrace/rpc";
import type { Random } from "@millrace/runtime";
import type { ClusterState } from "../state/cluster-state.ts";
import { type MemberRecord, memberKey } from "../state/member-table.ts";
import { maintainInternalTopics } from "../topics/internal-topics.ts";
import { updatePartitions } from "../topics/update-partitions.ts";
import { holdsBackFeatures, refusesForFeatures } from "./features.ts";
import { applyReplicaReport, logDirEpochsOf, type ReplicaReport } from "./replica-report.ts";

/** One stream of one incarnation. */
export interface MemberConnection extends MemberKey {
  readonly epoch: number;
  readonly stream: number;
}

/** Runs after a member joins or is fenced: updates ISRs, leaders and the internal topics. */
export function reconcileCluster(state: ClusterState, random: Random): void {
  updatePartitions(state, state.topics.values());
  maintainInternalTopics(state, random);
  removeUnusedRecords(state);
}

export function removeUnusedRecords(state: ClusterState): void {
  for (const record of state.members.all()) {
    if (!record.isFenced || holdsBackFeatures(state, record)) continue;
    if (!(record.role === "broker" && state.hasReplicasOn(record.id))) state.members.forget(record);
  }
}

function markFenced(state: ClusterState, record: MemberRecord, reason: string): void {
  state.members.put({ ...record, isFenced: true, isConnected: false, member: undefined });
  const level = record.role === "broker" && !record.isShuttingDown ? "warn" : "info";
  state.changes.logMessages.push({ level, message: `${memberKey(record)} has left: ${reason}.` });
}

/** Lists the admitted members that are still registered, and fences the rest. Returns whether it fenced any. */
export function observeRegistrations(state: ClusterState, registered: readonly Member[]): boolean {
  const { members } = state;
  members.registered = new Map(registered.map((member) => [memberKey(member), member]));
  let hasFenced = false;
  for (const record of members.all()) {
    if (record.isFenced) continue;
    const member = members.registered.get(memberKey(record));
    if (member?.epoch === record.epoch) members.put({ ...record, member });
    else {
      markFenced(state, record, "its registration in ZooKeeper is gone");
      hasFenced = true;
    }
  }
  return hasFenced;
}

/**
 * Acts on a Hello, unless its epoch is not the registered one. An earlier incarnation was fenced when this
 * registration was read, so it has already lost its leaderships and left every ISR.
 */
export function admit(
  state: ClusterState,
  connection: MemberConnection,
  report: ReplicaReport & { readonly features: FeatureLevels },
  random: Random,
): boolean {
  const { members } = state;
  const member = members.registered.get(memberKey(connection));
  if (member?.epoch !== connection.epoch) return false;
  const { features } = report;
  if (refusesForFeatures(state, member, features)) return false;

  const { role, id, epoch, rack, defaults } = member;
  const old = members.get(member);
  const isRepeat = old?.epoch === epoch;
  // A repeated hello may not list a replica that was created since the broker last heard.
  if (!isRepeat && role === "broker") applyReplicaReport(state, id, report, old);
  if (!isRepeat || old.isFenced)
    state.changes.logMessages.push({ level: "info", message: `${memberKey(member)} has joined.` });
  const isShuttingDown = isRepeat && old.isShuttingDown;
  const logDirEpochs = isRepeat ? old.logDirEpochs : logDirEpochsOf(report);
  const admission = { role, id, epoch, rack, defaults, isShuttingDown, logDirEpochs, isFenced: false };
  members.put({ ...admission, features, member, stream: connection.stream, isConnected: true });
  if (role === "broker" || role === "coordinator") reconcileCluster(state, random);
  return true;
}

/** The member's record, unless it has been fenced or has sent another Hello since this connection. */
function currentRecord(state: ClusterState, connection: MemberConnection): MemberRecord | undefined {
  const record = state.members.get(connection);
  return record?.epoch === connection.epoch && record.stream === connection.stream && !record.isFenced
    ? record
    : undefined;
}

export function disconnect(state: ClusterState, connection: MemberConnection): Member | undefined {
  const record = currentRecord(state, connection);
  if (record !== undefined) state.members.put({ ...record, isConnected: false });
  return record?.member;
}

/** Returns whether it fenced any. */
export function fence(
  state: ClusterState,
  connections: readonly MemberConnection[],
  reason: string,
  random: Random,
): boolean {
  const records = connections.flatMap((connection) => currentRecord(state, connection) ?? []);
  for (const record of records) markFenced(state, record, reason);
  if (records.length > 0) reconcileCluster(state, random);
  return records.length > 0;
}

/** Kafka's controlled shutdown: the broker leaves every ISR and leadership that another replica can take over. */
export function controlledShutdown(state: ClusterState, request: HandOverRequest): ErrorCode {
  const record = state.members.get({ role: "broker", id: request.brokerId });
  if (record === undefined || !state.members.isCurrent(request.brokerId, request.brokerEpoch))
    return ErrorCode.STALE_BROKER_EPOCH;
  state.members.put({ ...record, isShuttingDown: true });
  updatePartitions(state, state.topics.values());
  return ErrorCode.NONE;
}
