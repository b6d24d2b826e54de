export { openReplicas } from "./broker-replicas.ts";
export { watchCatchUp } from "./catch-up.ts";
export type { Appended, Leader, Replicas } from "./ports.ts";
