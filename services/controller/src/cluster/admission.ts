import type { BrokerId, Member, MemberKey, Removal } from "@millrace/metadata";
import type { Random } from "@millrace/runtime";
import type { ClusterState } from "./cluster-state.ts";
import { tendInternalTopics } from "./internal-topics.ts";
import { applyReplicaReport, logDirEpochsOf, type ReplicaReport } from "./replica-report.ts";
import { memberKey, type Seat } from "./roster.ts";
import { updateTopics } from "./update.ts";

/** One stream of one incarnation. */
export interface Connection extends MemberKey {
  readonly epoch: number;
  readonly stream: number;
}

/** Acts on a change in who is there. */
export function reseat(state: ClusterState, random: Random): void {
  updateTopics(state, state.topics.values());
  tendInternalTopics(state, random);
  forgetDeparted(state);
}

export function forgetDeparted(state: ClusterState): void {
  const hasReplicas = (id: BrokerId): boolean =>
    [...state.topics.values()].some(({ partitions }) =>
      partitions.some(({ replicas }) => replicas.includes(id)),
    );
  for (const seat of state.roster.allSeats()) {
    if (seat.isFenced && !(seat.role === "broker" && hasReplicas(seat.id))) state.roster.forget(seat);
  }
}

function unseat(state: ClusterState, seat: Seat, reason: string): void {
  state.roster.put({ ...seat, isFenced: true, isConnected: false, member: undefined });
  const level = seat.role === "broker" && !seat.isHandingOver ? "warn" : "info";
  state.changes.notices.push({ level, message: `${memberKey(seat)} has left: ${reason}.` });
}

/** Lists the admitted members that are still registered, and fences the rest. Returns whether it fenced any. */
export function observeRegistrations(state: ClusterState, members: readonly Member[]): boolean {
  const { roster } = state;
  roster.registered = new Map(members.map((member) => [memberKey(member), member]));
  let hasFenced = false;
  for (const seat of roster.allSeats()) {
    if (seat.isFenced) continue;
    const member = roster.registered.get(memberKey(seat));
    if (member?.epoch === seat.epoch) roster.put({ ...seat, member });
    else {
      unseat(state, seat, "its registration in ZooKeeper is gone");
      hasFenced = true;
    }
  }
  return hasFenced;
}

/**
 * Acts on a hello, unless its epoch is not the registered one. An earlier incarnation was fenced when this
 * registration was read, so it has already lost its leaderships and its ISR seats.
 */
export function admit(
  state: ClusterState,
  connection: Connection,
  report: ReplicaReport,
  random: Random,
): boolean {
  const { roster } = state;
  const member = roster.registered.get(memberKey(connection));
  if (member?.epoch !== connection.epoch) return false;

  const { role, id, epoch, rack, defaults } = member;
  const old = roster.seat(member);
  const isRepeat = old?.epoch === epoch;
  // A repeated hello may not list a replica that was created since the broker last heard.
  if (!isRepeat && role === "broker") applyReplicaReport(state, id, report, old);
  if (!isRepeat || old.isFenced)
    state.changes.notices.push({ level: "info", message: `${memberKey(member)} has joined.` });
  const isHandingOver = isRepeat && old.isHandingOver;
  const { stream } = connection;
  roster.put({
    role,
    id,
    epoch,
    rack,
    defaults,
    member,
    stream,
    isHandingOver,
    logDirEpochs: isRepeat ? old.logDirEpochs : logDirEpochsOf(report),
    isFenced: false,
    isConnected: true,
  });
  if (role === "broker" || role === "coordinator") reseat(state, random);
  return true;
}

/** The member's seat, unless it has been fenced or has said hello again since this connection. */
function seatOf(state: ClusterState, connection: Connection): Seat | undefined {
  const seat = state.roster.seat(connection);
  return seat?.epoch === connection.epoch && seat.stream === connection.stream && !seat.isFenced
    ? seat
    : undefined;
}

export function disconnect(state: ClusterState, connection: Connection): Member | undefined {
  const seat = seatOf(state, connection);
  if (seat !== undefined) state.roster.put({ ...seat, isConnected: false });
  return seat?.member;
}

export function fence(
  state: ClusterState,
  connections: readonly Connection[],
  reason: string,
  random: Random,
): void {
  const seats = connections.flatMap((connection) => seatOf(state, connection) ?? []);
  for (const seat of seats) unseat(state, seat, reason);
  if (seats.length > 0) reseat(state, random);
}

/** Whether the replica is positively known to be unneeded. One that is merely unknown is not. */
export function isUnneeded(state: ClusterState, { topicId, partition, brokerId }: Removal): boolean {
  if (state.tombstone(topicId) !== undefined) return true;
  return state.topicById(topicId)?.partitions[partition]?.replicas.includes(brokerId) === false;
}

export function removalsFor(state: ClusterState, brokerId: BrokerId, report: ReplicaReport): Removal[] {
  return [...report.intact, ...report.damaged, ...report.offline]
    .flatMap(({ topicId, partitions }) => partitions.map((partition) => ({ topicId, partition, brokerId })))
    .filter((removal) => isUnneeded(state, removal));
}
