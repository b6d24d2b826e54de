import { NOBODY, type Role } from "@millrace/metadata";
import type { ClusterView, NodeStatus } from "./runner.ts";

/** A service that should be up, and the status that it last reported. */
export interface NodeReport {
  readonly role: Role;
  readonly id: number;
  readonly status: NodeStatus | undefined;
}

/** Why a client's request could fail, or undefined if the cluster serves. */
export function whyNotServing(reports: readonly NodeReport[]): string | undefined {
  const idsOf = (role: Role): number[] => reports.filter((one) => one.role === role).map(({ id }) => id);
  for (const { role, id, status } of reports) {
    if (status === undefined) return `${role} ${id} is starting`;
    const reason =
      status.notReady ?? (status.view && whyIncomplete(status.view, idsOf("broker"), idsOf("coordinator")));
    if (reason !== undefined) return `${role} ${id}: ${reason}`;
  }
  return undefined;
}

function whyIncomplete(view: ClusterView, brokerIds: number[], coordinatorIds: number[]): string | undefined {
  const unlisted = brokerIds.find((id) => !view.brokerIds.includes(id));
  if (unlisted !== undefined) return `broker ${unlisted} has not joined`;
  if (brokerIds.length === 0 || coordinatorIds.length === 0) return undefined;
  for (const { name, partitions } of view.topics) {
    if (partitions.length === 0) return `${name} does not exist yet`;
    const leaderless = partitions.find(({ leader }) => leader === NOBODY);
    if (leaderless)
      return `${name}-${leaderless.index} needs one of brokers ${leaderless.replicas.join(", ")}`;
    const unowned = partitions.find(({ coordinator }) => !coordinatorIds.includes(coordinator));
    if (unowned) return `${name}-${unowned.index} has no coordinator`;
  }
  return undefined;
}

/** Whether every service has the same metadata and every replica is in sync, so that the cluster would also survive the loss of a broker. */
export function isStable(
  reports: readonly NodeReport[],
  internalReplicas: (topic: string) => number,
): boolean {
  const views = reports.flatMap(({ status }) => status?.view ?? []);
  const brokerIds = reports.filter(({ role }) => role === "broker").map(({ id }) => id);
  const [view] = views;
  if (view === undefined) return true;
  if (view.leaderlessPartitions > 0 || views.some(({ position }) => position !== view.position)) return false;
  return view.topics.every(({ name, partitions }) =>
    partitions.every(
      ({ replicas, isr, adding }) =>
        adding.length === 0 &&
        replicas.length >= Math.min(internalReplicas(name), brokerIds.length) &&
        replicas.every((id) => isr.includes(id) || !brokerIds.includes(id)),
    ),
  );
}
