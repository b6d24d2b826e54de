import { type FeatureLevels, type Member, missingFeatures, SUPPORTED_FEATURES } from "@millrace/metadata";
import type { ClusterState } from "../state/cluster-state.ts";
import { type MemberRecord, memberKey } from "../state/member-table.ts";

/** How long an outdated service that is down may still come back as it was. A broker with replicas has no limit. */
export const OUTDATED_ABSENCE_MS = 5 * 60_000;

function isOutdated({ features = {} }: MemberRecord): boolean {
  return missingFeatures(features, SUPPORTED_FEATURES).length > 0;
}

/** Whether the record of a member that is down must be kept, because features wait for that member. */
export function holdsBackFeatures(state: ClusterState, record: MemberRecord): boolean {
  return !state.features.isComplete && isOutdated(record);
}

/** A member that lacks a finalized feature is not admitted, since clients may already rely on it. */
export function refusesForFeatures(state: ClusterState, member: Member, features: FeatureLevels): boolean {
  const missing = missingFeatures(features, state.features.current.finalized);
  if (missing.length === 0) return false;
  if (state.members.refusedEpochs.get(memberKey(member)) !== member.epoch) {
    const message = `${memberKey(member)} is refused: it lacks ${missing.join(" and ")}, which this cluster uses. Upgrade it.`;
    state.changes.logMessages.push({ level: "warn", message });
  }
  state.members.refusedEpochs.set(memberKey(member), member.epoch);
  return true;
}

function forgetLongAbsent(state: ClusterState, nowMs: number): void {
  const { members, features } = state;
  const absentSinceMs = new Map<string, number>();
  for (const record of members.all().filter((each) => each.isFenced && isOutdated(each))) {
    const sinceMs = features.absentSinceMs.get(memberKey(record)) ?? nowMs;
    const isOver = nowMs - sinceMs >= OUTDATED_ABSENCE_MS;
    if (isOver && !(record.role === "broker" && state.hasReplicasOn(record.id))) members.forget(record);
    else absentSinceMs.set(memberKey(record), sinceMs);
  }
  features.absentSinceMs = absentSinceMs;
}

function awaitedMembers({ members }: ClusterState): string[] {
  const outdated = members.all().filter(isOutdated);
  const unheard = [...members.registered.values()].filter((each) => members.get(each)?.epoch !== each.epoch);
  // A controller of release 0.1.0 forgets a coordinator as soon as it is down, and groups cannot do without one.
  const unknown = members.withRole("coordinator").length === 0 ? ["a coordinator"] : [];
  return [...new Set([...outdated, ...unheard].map(memberKey)), ...unknown].sort();
}

/** Finalizes all that this controller supports, once every service of the cluster has said that it has it too. */
export function advanceFeatures(state: ClusterState, nowMs: number): void {
  if (state.features.isComplete) return;
  forgetLongAbsent(state, nowMs);
  const awaited = awaitedMembers(state);
  if (awaited.length > 0) {
    state.features.waitFor(awaited);
    return;
  }
  const { wanted } = state.features;
  state.features.finalize(wanted);
  const levels = Object.entries(wanted).map(([name, level]) => `${name}=${level}`);
  const message = `Every service is upgraded, so these features are now on: ${levels.join(", ")}.`;
  state.changes.logMessages.push({ level: "info", message });
}
