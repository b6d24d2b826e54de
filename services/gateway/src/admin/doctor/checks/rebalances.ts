import { mapConcurrently } from "../../../kafka/concurrency.ts";
import type { Problem } from "../../../messages/types.ts";
import { listGroups, REBALANCING_STATES, rebalanceOf } from "../../describe-groups.ts";
import { type CheckInput, problemWith, WARNING } from "./check.ts";

export async function checkRebalances({ client, stuckRebalanceMs }: CheckInput): Promise<Problem[]> {
  const { groups } = await listGroups(client, { states: REBALANCING_STATES, includeDetails: false });
  const stuck = await mapConcurrently(groups, async ({ name }) => {
    const rebalance = await rebalanceOf(client, name);
    const ageMs = client.clock.nowMs() - (rebalance?.startedMs ?? Number.POSITIVE_INFINITY);
    if (rebalance === null || ageMs < stuckRebalanceMs) return [];
    const awaited = rebalance.awaited.map(({ memberId, clientId, clientHost }) =>
      clientId ? `${clientId} at ${clientHost}` : memberId,
    );
    return `${name}: for ${Math.round(ageMs / 1000)} s, waiting for ${awaited.slice(0, 3).join(", ") || "nobody"}`;
  });
  return problemWith(
    WARNING,
    stuck.flat(),
    "group",
    "cannot finish rebalancing.",
    "Restart the awaited consumer, or make it take fewer records in each poll.",
  );
}
