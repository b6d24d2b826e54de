import { mapFew } from "../../waiting.ts";
import { listGroups, REBALANCING_STATES, rebalanceOf } from "../group-views.ts";
import { type CheckInput, type Problem, problemWith, WARNING } from "./check.ts";

export async function checkRebalances({ session, stuckRebalanceMs }: CheckInput): Promise<Problem[]> {
  const { groups } = await listGroups(session, { states: REBALANCING_STATES, includeDetails: false });
  const stuck = await mapFew(groups, async ({ name }) => {
    const rebalance = await rebalanceOf(session, name);
    const ageMs = session.clock.nowMs() - (rebalance?.startedMs ?? Number.POSITIVE_INFINITY);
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
