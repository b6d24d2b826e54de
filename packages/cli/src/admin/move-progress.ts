import { setTimeout as sleep } from "node:timers/promises";
import type { Admin, Api } from "@millrace/client";
import { bytesText, partitionName } from "./output/format.ts";
import { Progress } from "./output/progress.ts";
import type { Placement } from "./partition-files.ts";
import { hasCode } from "./session.ts";
import { CommandError } from "./usage.ts";

const POLL_MS = 250;
/** How long a gateway may be away while moves are watched. */
const PATIENCE_MS = 30_000;
/** How long a gateway may be behind the controller before a move that it does not show counts as cancelled. */
const SETTLE_MS = 3000;
export const VERIFY_ADVICE =
  '"millrace cluster reassign --verify" says when they are done, and then lifts any throttle.';

export async function replicasNow(admin: Admin): Promise<Map<string, number[]>> {
  const { topics } = await admin.listTopics({ includeInternal: true, includePartitions: true });
  return new Map(
    topics.flatMap(({ name, partitions }) =>
      partitions.map(
        ({ partition, replicas }) => [partitionName({ topic: name, partition }), replicas] as const,
      ),
    ),
  );
}

export async function misplaced(admin: Admin, wanted: readonly Placement[]): Promise<Placement[]> {
  const current = await replicasNow(admin);
  return wanted.filter((move) => current.get(partitionName(move))?.join() !== move.replicas.join());
}

async function underWay(admin: Admin): Promise<Api.Reassignment[]> {
  for (const deadline = performance.now() + PATIENCE_MS; ; await sleep(POLL_MS)) {
    try {
      return (await admin.listReassignments()).reassignments;
    } catch (error) {
      if (!hasCode(error, "UNAVAILABLE", "DEADLINE_EXCEEDED") || performance.now() > deadline) throw error;
    }
  }
}

/** Shows progress until every partition is where it was sent, and throws if one will not get there. */
export async function awaitMoves(admin: Admin, moves: readonly Placement[]): Promise<void> {
  const progress = new Progress();
  const totals = new Map(moves.map((move) => [partitionName(move), 0]));
  const sum = (values: readonly number[]): number => values.reduce((all, value) => all + value, 0);
  for (let busyAtMs = performance.now(); ; await sleep(POLL_MS)) {
    const moving = (await underWay(admin)).filter((move) => totals.has(partitionName(move)));
    const [astray] = moving.length === 0 ? await misplaced(admin, moves) : [];
    if (moving.length > 0) busyAtMs = performance.now();
    else if (astray === undefined) return progress.clear();
    else if (performance.now() - busyAtMs > SETTLE_MS)
      throw new CommandError(
        `The move of ${partitionName(astray)} was cancelled or replaced. ${VERIFY_ADVICE}`,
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
