import type { VNode } from "preact";
import { Badge } from "../../components/labels.tsx";

export function GroupState({ state }: { state: string }): VNode {
  if (state.endsWith("Rebalance")) return <Badge tone="warn">Rebalancing</Badge>;
  if (state === "Assigning" || state === "Reconciling") return <Badge tone="warn">{state}</Badge>;
  return <Badge tone={state === "Stable" ? "good" : "neutral"}>{state}</Badge>;
}
