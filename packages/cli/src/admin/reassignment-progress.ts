import { setTimeout as sleep } from "node:timers/promises";
import type { Admin, Api } from "@millrace/client";
import { hasCode } from "./connect/session.ts";
import type { ReplicaAssignment } from "./input/partition-files.ts";
import { CommandError } from "./input/usage.ts";
import { bytesText, partitionName } from "./output/format.ts";
import { Progress } from "./output/progress.ts";

const POLL_MS = 250;
/** How long a gateway may be unavailable while reassignments are polled. */
const GATEWAY_RETRY_TIMEOUT_MS = 30_000;
/** How long a gateway may be behind the controller before a move that it does not show counts as cancelled. */
const METADATA_LAG_MS = 3000;
export const VERIFY_ADVICE =
  '"millrace cluster reassign --verify" says when they are done, and then lifts any throttle.';

export async function currentAssignments(admin: Admin): Promise<Map<string, number[]>> {
  const { topics } = await admin.listTopics({ includeInternal: true, includePartitions: true });
  return new Map(
    topics.flatMap(({ name, partitions }) =>
      partitions.map(
        ({ partition, replicas }) => [partitionName({ topic: name, partition }), replicas] as const,
      ),
    ),
  );
}

export async function unappliedMoves(
  admin: Admin,
  wanted: readonly ReplicaAssignment[],
): Promise<ReplicaAssignment[]> {
  const current = await currentAssignments(admin);
  return wanted.filter((move) => current.get(partitionName(move))?.join() !== move.replicas.join());
}

async function ongoingReassignments(admin: Admin): Promise<Api.Reassignment[]> {
  for (const deadline = performance.now() + GATEWAY_RETRY_TIMEOUT_MS; ; await sleep(POLL_MS)) {
    try {
      return (await admin.listReassignments()).reassignments;
    } catch (error) {
      if (!hasCode(error, "UNAVAILABLE", "DEADLINE_EXCEEDED") || performance.now() > deadline) throw error;
    }
  }
}

/** Shows progress until every partition is where it was sent, and throws if one will not get there. */
export async function awaitReassignments(admin: Admin, moves: readonly ReplicaAssignment[]): Promise<void> {
  const progress = new Progress();
  const totals = new Map(moves.map((move) => [partitionName(move), 0]));
  const sum = (values: readonly number[]): number => values.reduce((all, value) => all + value, 0);
  for (let busyAtMs = performance.now(); ; await sleep(POLL_MS)) {
    const moving = (await ongoingReassignments(admin)).filter((move) => totals.has(partitionName(move)));
    const [unfinished] = moving.length === 0 ? await unappliedMoves(admin, moves) : [];
    if (moving.length > 0) busyAtMs = performance.now();
    else if (unfinished === undefined) return progress.clear();
    else if (performance.now() - busyAtMs > METADATA_LAG_MS)
      throw new CommandError(
        `The move of ${partitionName(unfinished)} was cancelled or replaced. ${VERIFY_ADVICE}`,
      );
    for (const move of moving) totals.set(partitionName(move), move.totalBytes);
    const total = sum([...totals.values()]);
    const copied = total - sum(moving.map(({ totalBytes, copiedBytes }) => totalBytes - copiedBytes));
    const done = moves.length - moving.length;
    progress.show(
      total > 0 ? copied / total : done / moves.length,
      `${done} of ${moves.length} moved, ${bytesText(copied)} of ${bytesText(total)}`,
    );
  }
}
